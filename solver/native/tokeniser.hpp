// The reader's inner loop: well-formed tokens to flat arrays. Anything else is handed back to Python.
#pragma once
#include <algorithm>

#include "clauses.hpp"

enum class Halt { End, LineStart, Token, WeightSum };

struct Tokeniser {
  bool weighted = true, has_top = false;
  uint64_t top = 0, soft_sum = 0, weight = 0;
  int64_t line = 1, clause_line = 0, literal_count = 0;
  bool in_clause = false, in_comment = false, line_start = true, after_cr = false;
  std::vector<int32_t> literals;
  std::vector<int64_t> ends;
  std::vector<uint64_t> weights;

  // Reads up to `end`, which must follow white space. Leaves `at` on whatever halted it.
  Halt feed(const char*& at, const char* end) {
    while (at < end) {
      const char c = *at;
      if (c == '\n' || c == '\r') {
        line += !(c == '\n' && after_cr);
        after_cr = c == '\r', in_comment = false, line_start = true, ++at;
        continue;
      }
      after_cr = false;
      if (in_comment || blank(c)) {
        ++at;
      } else if ((c | 32) == 'c' && (line_start || !in_clause)) {
        in_comment = true;
      } else if (line_start && ((c | 32) == 'p' || c == '%')) {
        return Halt::LineStart;
      } else if (const Halt halt = token(at); halt != Halt::End) {
        return halt;
      }
    }
    return Halt::End;
  }

 private:
  static bool blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

  Halt token(const char*& at) {
    const bool is_weight = weighted && !in_clause, negative = *at == '-';
    const char *digits = at + (negative || *at == '+'), *p = digits;
    uint64_t value = 0;
    if (is_weight && (*at | 32) == 'h') {
      p = at + 1;
      if (!blank(*p)) return Halt::Token;
      weight = kHard;
    } else {
      for (; unsigned(*p - '0') < 10; ++p)
        if (__builtin_mul_overflow(value, 10, &value) || __builtin_add_overflow(value, *p - '0', &value))
          value = kHard;
      if (p == digits) return Halt::Token;
      if (is_weight && *p == '.')
        while (*++p == '0') {}
      if (!blank(*p)) return Halt::Token;
      if (!is_weight) {
        if (value > (1u << 28)) return Halt::Token;
      } else if (!negative && has_top && value >= top) {
        weight = kHard;
      } else {
        if (negative || value >> 63) return Halt::Token;
        if (value >= kHard - soft_sum) return Halt::WeightSum;
        soft_sum += weight = value;
      }
    }
    if (!in_clause) clause_line = line;
    in_clause = is_weight || value;
    if (!in_clause) {
      ends.push_back(literal_count);
      weights.push_back(weighted ? weight : 1);
    } else if (!is_weight) {
      literals.push_back(2 * (value - 1) + negative);
      ++literal_count;
    }
    line_start = false, at = p + (*p == ' ');
    return Halt::End;
  }
};
