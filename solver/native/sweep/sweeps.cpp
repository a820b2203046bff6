// The samplers' inner sweeps on 32 chains at once.
#include "lanes.hpp"
#include "structured.hpp"

namespace {

// In a long clause, "all other literals are false" is two words: one for the literals still to be
// visited, made here by a backward pass, and one for those already visited, kept up by the sweep.
void occurrence_long_clauses(const Group& g, const Collapsed& t) {
  uint32_t *later = g.words + 2 * g.variables, *earlier = later + t.occurrence_count;
  __builtin_memset(earlier, 255, 4 * t.long_clauses);
  for (int32_t i = t.occurrence_count; i--;) {
    later[i] = g.words[t.occurrences[i].clause_word];
    g.words[t.occurrences[i].clause_word] = later[i] & g.words[t.occurrences[i].literal];
  }
  __builtin_memset(earlier, 255, 4 * t.long_clauses);
}

template <bool Hard, bool Far>
void collapsed_sweep(const Group g, const Collapsed& t, Random& shared_random) {
  const TermGroup* term_groups = t.term_groups;
  const int32_t* items = t.items;
  const Occurrence* occurrence = t.occurrences;
  const float* noise_table = t.noise;
  const PerChain beta = *(const PerChain*)g.beta;
  PerChain cost = *(PerChain*)g.cost, broken = *(PerChain*)g.broken;
  Random random = shared_random;
  for (const Visit *visit = t.visits, *end = visit + g.variables; visit < end; ++visit) {
    PerChain soft, hard;  // what each chain saves if the variable is true
    EACH(p, kParts) soft.part[p] = Floats{} + visit->soft_bias, hard.part[p] = Floats{} + visit->hard_bias;
    add_terms<Far>(visit->soft_groups, term_groups, items, g.words, soft);
    if (Hard) add_terms<Far>(visit->hard_groups, term_groups, items, g.words, hard);
    const Floats* noise = (const Floats*)(noise_table + random.below(kNoise));
    uint32_t word = g.bits[visit->variable], flips = 0;
    EACH(p, kParts) {
      const Ints sign = ~to_mask(word, p) & INT32_MIN;
      const Floats soft_rise = Floats(Ints(soft.part[p]) ^ sign), hard_rise = Floats(Ints(hard.part[p]) ^ sign);
      const Ints flip = (Hard ? soft_rise + g.penalty * hard_rise : soft_rise) * beta.part[p] < noise[p];
      cost.part[p] += Floats(Ints(soft_rise) & flip), flips |= to_word(flip, p);
      if (Hard) broken.part[p] += Floats(Ints(hard_rise) & flip);
    }
    set(g, visit->variable, g.bits[visit->variable] = word ^ flips);
    for (int i = visit->occurrences; i--; ++occurrence)
      g.words[occurrence->clause_word] &= g.words[occurrence->literal];
  }
  *(PerChain*)g.cost = cost, *(PerChain*)g.broken = broken, shared_random = random;
}

void collapsed(const Group& g, const Collapsed& t) {
  constexpr decltype(&collapsed_sweep<false, false>) sweeps[2][2] = {
      {collapsed_sweep<false, false>, collapsed_sweep<false, true>},
      {collapsed_sweep<true, false>, collapsed_sweep<true, true>}};
  Random random{g.seed};
  begin(g);
  for (int step = 0; step < g.steps; ++step) {
    occurrence_long_clauses(g, t);
    sweeps[g.group_counts[1] > 0][g.variables + t.occurrence_count / 2 > kNearVariables](g, t, random);
    keep_best(g);
  }
}

// Block Gibbs works in 16 bits. Vector q holds parts 2q and 2q + 1, in its even and its odd lanes.
constexpr int kPairs = kParts / 2;
constexpr int kAhead = 8;  // clauses: their sums are fetched early, as large formulas outgrow the cache
constexpr int chain_of(int lane) { return lane / (2 * kLanes) * 2 * kLanes + lane % 2 * kLanes + lane / 2 % kLanes; }
INLINE Shorts pair_of(const uint32_t* word, int q) {
  return Shorts{} + int16_t(kLanes == 8 ? ((const int16_t*)word)[q] : ((const uint8_t*)word)[q]);  // little-endian
}
INLINE Ints half(Shorts pair, int odd) { return Ints(Words(pair) << (odd ? 0 : 16)) >> 16; }

// Samples the hidden units of `count` clauses, and adds what they say to their variables' logits.
template <int K, int H>
void sample_hidden(const Block& t, const uint32_t* words, int64_t first, int count, const Shorts* gate,
                   Random& shared_random) {
  auto entry = [gate](int input, int unit, int q) { return gate[(input * (kGateHidden + 1) + unit) * kPairs + q]; };
  const Shorts bits = Shorts(lane_bits() | lane_bits() << (16 + kLanes));
  const Shorts signs[2] = {Shorts{} + 1, Shorts{} - 1};
  const int16_t* noise_table = t.noise;
  Shorts* sums = (Shorts*)t.sums;
  Random random = shared_random;
  for (const int32_t *literals = t.literals + first, *slots = t.slots + first; count--; literals += K, slots += K) {
    if (count > kAhead) EACH(i, K) __builtin_prefetch(sums + int64_t{slots[kAhead * K + i]} * kPairs, 1);
    const Shorts* noise[H + 1];
    int64_t literal[K];
    Shorts* sum[K];
    EACH(i, K) literal[i] = literals[i], sum[i] = sums + int64_t{slots[i]} * kPairs;
    EACH(j, H) noise[j] = (const Shorts*)(noise_table + random.below(kNoise));
    EACH(q, kPairs) {
      Shorts truth[K], hidden[H + 1];
      EACH(i, K) truth[i] = (bits & pair_of(words + literal[i], q)) == 0;
      EACH(j, H) {
        Shorts logit = entry(kGateSize, j, q);
        EACH(i, K) logit += truth[i] & entry(i, j, q);
        hidden[j] = logit > noise[j][q];
      }
      EACH(i, K) {
        Shorts logit = entry(i, kGateHidden, q);
        EACH(j, H) logit += hidden[j] & entry(i, j, q);
        sum[i][q] += logit * signs[literal[i] & 1];
      }
    }
  }
  shared_random = random;
}

void sample_visible(const Group g, const Block t, bool last, Random& random) {
  for (int32_t v = 0; v < g.variables; ++v) {
    Ints logit[kParts] = {};
    for (int64_t slot = t.slot_starts[v]; slot < t.slot_starts[v + 1]; ++slot) {
      Shorts* sum = (Shorts*)t.sums + slot * kPairs;
      EACH(p, kParts) logit[p] += half(sum[p / 2], p % 2);
      EACH(q, kPairs) sum[q] = Shorts{};
    }
    const Shorts* noise = (const Shorts*)(t.noise + random.below(kNoise));
    uint32_t word = 0;
    EACH(p, kParts) word |= to_word(logit[p] > half(noise[p / 2], p % 2), p);
    set(g, v, g.bits[v] = word);
    if (last) EACH(p, kParts) ((Floats*)t.logits)[int64_t{v} * kParts + p] = __builtin_convertvector(logit[p], Floats);
  }
}

void block(const Group& g, const Block& t) {
  constexpr decltype(&sample_hidden<1, 0>) by_size[] = {
      sample_hidden<1, 0>, sample_hidden<2, 1>, sample_hidden<3, 3>, sample_hidden<4, 5>,
      sample_hidden<5, 6>, sample_hidden<6, 7>, sample_hidden<7, 8>};
  for (int b = 0; b < t.bucket_count; ++b)
    for (int lane = 0; lane < kChains; ++lane) {
      const int gate = (t.buckets[b].size - 1) * t.targets + t.choice[b * t.chains + chain_of(lane)];
      for (int e = 0; e < kGateEntries; ++e)
        t.lane_gates[(b * kGateEntries + e) * kChains + lane] = t.gates[gate * kGateEntries + e];
    }
  Random random{g.seed};
  begin(g);
  for (int step = 0; step < g.steps; ++step) {
    int64_t first = 0;
    for (int b = 0; b < t.bucket_count; ++b) {
      const auto [size, count] = t.buckets[b];
      by_size[size - 1](t, g.words, first, count, (Shorts*)t.lane_gates + b * kGateEntries * kPairs, random);
      first += int64_t{size} * count;
    }
    sample_visible(g, t, step + 1 == g.steps, random);
    evaluate(g), keep_best(g);
  }
}

}  // namespace

extern const Kernels KERNELS = {collapsed, block, structured};
