// What the vector kernels are given. rbmsat/_rbm/kernels/vector.py builds these tables and describes them.
#pragma once
#include <cstdint>

constexpr int kChains = 32;       // chains in a group: one bit each of a word
constexpr int kNoise = 1 << 13;   // entries of a noise table, which then repeats its first kChains
constexpr int kItemPadding = 64;  // zeros after the items of terms: the kernel reads this far ahead
constexpr int kGateSize = 7, kGateHidden = 8;
constexpr int kGateEntries = (kGateSize + 1) * (kGateHidden + 1);

// `count` terms of one weight, at most 255. A term is 1 in the chains where its `arity` words all are.
struct TermGroup { int32_t arity, count; float weight; };

struct Group {
  int32_t variables, steps;
  uint64_t seed;
  const TermGroup* clause_terms;  // the formula's soft term groups, then its hard ones
  const int32_t *group_counts, *clause_items;
  uint32_t *bits, *best_bits;      // [variables]
  float *cost, *broken, *best_cost;  // [kChains]
  uint32_t* words;  // scratch. words[l]: the chains in which literal l is false
  const float* beta = nullptr;  // [kChains]. `block` has this and the penalty in its choice of gates
  float penalty = 0;
};

struct Visit { int32_t variable, soft_groups, hard_groups, occurrences; float soft_bias, hard_bias; };
struct Occurrence { int32_t clause_word, literal; };  // an occurrence in a long clause

struct Collapsed {
  const Visit* visits;
  const TermGroup* term_groups;
  const int32_t* items;
  const Occurrence* occurrences;
  int32_t occurrence_count, long_clauses;
  const float* noise;
};

struct Bucket { int32_t size, count; };

struct Block {
  const Bucket* buckets;
  int32_t bucket_count, targets, chains;
  const int32_t *literals, *slots, *slot_starts;
  const int16_t *gates, *noise;  // gates: [size, target, kGateSize + 1, kGateHidden + 1]
  const int32_t* choice;         // [bucket, chains]: the target, from this group's first chain on
  float* logits;                 // [variables, kChains], of the last step, in the gates' fixed-point unit
  int16_t *sums, *lane_gates;    // scratch: [slots, kChains] and [bucket, kGateEntries, kChains]
};

// A variable's gain terms, and the definitions that read it.
struct Node {
  int32_t first_group, first_item, first_reader, end_reader, soft_groups, hard_groups;
  float soft_bias, hard_bias;
};
struct Reader { uint64_t row, bits; };  // one for each of the 64 variables of a row
struct Change { int32_t variable; uint32_t word; };
enum DecisionKind { kFlip, kExactlyOne, kAtMostOne };
struct Decision { int32_t kind, first, size; };  // of consecutive inputs
constexpr int kMostRepairs = 12;

// The group's variables are the circuit's inputs, and the defined ones follow them.
struct Structured {
  int32_t variables, soft_clauses, width, repairs;
  const Node* nodes;
  const TermGroup* term_groups;
  const Reader* readers;
  const Decision* decisions;
  const int32_t *items, *decision_of;
  // A definition is the OR of its inputs or, if its start is odd, of the ANDs of their pairs. They come in fours.
  const int32_t *inputs, *input_starts;
  const int32_t *literals, *clause_starts;  // of the clauses, the soft ones first
  const int32_t *hard_clauses, *hard_starts;  // of each literal
  const int32_t* order;  // a step changes the next decision of this or, at -1, satisfies a soft clause
  float* descent;        // gets the sum of the falls in cost
  int32_t* rises;        // counts some of the rises that were tried, by the first 10 bits of their floats
  const float *flip_noise, *gumbel_noise;
  const int32_t* level_ends;  // for each defined variable, the first of the next level. It reads only lower levels
  // Scratch, which a sweep leaves as it found it.
  uint64_t *waiting, *busy;  // a bit for each variable that waits to be evaluated, and for each row that has one
  uint32_t* touched;  // for each decision, the lanes in which the move has changed it
  Change* log;
};

struct Kernels {
  void (*collapsed)(const Group&, const Collapsed&);
  void (*block)(const Group&, const Block&);
  void (*structured)(const Group&, const Structured&);
};
extern const Kernels baseline_kernels, avx2_kernels, avx512_kernels;
