// The reader's inner loop: well-formed tokens to flat arrays. Anything else is handed back to Python.
#pragma once
#include <algorithm>
#include <cstring>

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
      if (line_start && !in_clause && !in_comment && plain_line(at, end)) continue;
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

  // Reads one to seven digits at once, from eight bytes. Returns how many, or 0 for anything else.
  static int short_number(const char* at, uint64_t& value) {
    std::memcpy(&value, at, 8);  // little-endian
    value ^= 0x3030303030303030;
    const uint64_t others = (value | (value + 0x7676767676767676)) & 0x8080808080808080;
    const int digits = others ? __builtin_ctzll(others) >> 3 : 0;
    value <<= (64 - 8 * digits) & 63;
    value = (value * (10 << 8 | 1) >> 8) & 0x00ff00ff00ff00ff;
    value = (value * (100 << 16 | 1) >> 16) & 0x0000ffff0000ffff;
    value = value * (10000ull << 32 | 1) >> 32;
    return digits;
  }

  // The common case: one clause on a line, short numbers, single spaces. Otherwise it changes nothing.
  bool plain_line(const char*& start, const char* end) {
    const char* at = start;
    uint64_t cost = 1, value;
    if (end - at < 10) return false;
    if (weighted) {
      const int digits = *at == 'h' ? 1 : short_number(at, cost);
      if (!digits || at[digits] != ' ') return false;
      if (*at == 'h' || (has_top && cost >= top)) cost = kHard;
      else if (cost >= kHard - soft_sum) return false;
      at += digits + 1;
    }
    const size_t before = literals.size();
    while (end - at >= 10) {
      if (at[0] == '0' && at[1] == '\n') {
        if (weighted && cost != kHard) soft_sum += cost;
        ends.push_back(literal_count += literals.size() - before), weights.push_back(cost);
        start = at + 2, clause_line = line++, after_cr = false;
        return true;
      }
      const bool negative = *at == '-';
      const int digits = short_number(at += negative, value);
      if (!digits || !value || at[digits] != ' ') break;
      literals.push_back(2 * (value - 1) + negative);
      at += digits + 1;
    }
    literals.resize(before);
    return false;
  }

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
