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
};

struct Visit { int32_t variable, soft_groups, hard_groups, occurrences; float soft_bias, hard_bias; };
struct Occurrence { int32_t clause_word, literal; };  // an occurrence in a long clause

struct Collapsed {
  const Visit* visits;
  const TermGroup* term_groups;
  const int32_t* items;
  const Occurrence* occurrences;
  int32_t occurrence_count, long_clauses;
  const float *noise, *beta, *penalty;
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

// A variable's gain terms, and the gates that read it. One more node ends the last list of readers.
struct Node { int32_t first_group, first_item, first_reader, soft_groups, hard_groups; float soft_bias, hard_bias; };
enum MoveKind { kFlip, kExactlyOne, kAtMostOne, kThreshold, kSwap };
struct Move { int32_t kind, first, size; };  // its literals are `size` of the members

struct Structured {
  const Node* nodes;
  const TermGroup* term_groups;
  const int32_t *items, *readers;
  const int32_t *outputs, *inputs, *input_starts;  // a gate's output literal is the OR of its input literals
  const Move* moves;
  const int32_t *members, *order;  // a step makes the next move of the order
  int32_t gates, order_size;
  const float *flip_noise, *gumbel_noise, *beta, *penalty;
};

struct Kernels {
  void (*collapsed)(const Group&, const Collapsed&);
  void (*block)(const Group&, const Block&);
  void (*structured)(const Group&, const Structured&);
};
extern const Kernels baseline_kernels, avx2_kernels, avx512_kernels;
