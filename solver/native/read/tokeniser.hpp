// The reader's inner loop: well-formed tokens to flat arrays. Anything else is handed back to Python.
#pragma once
#include <algorithm>
#include <cstring>
#include <string>
#include <string_view>

#include "clauses.hpp"

enum class Halt { End, Header, Trailer, Token, WeightSum, VariableZero };

struct Tokeniser {
  bool weighted = true, keeps_lines = false;
  int64_t line = 1, first_clause_line = 0, clause_line = 0, word_line = 0;
  bool in_clause = false, line_start = true;
  bool after_percent = false;  // no clause has begun since a `%` line, so this may be a trailer
  // The first line of each layout that only a header's count of clauses can vouch for, or 0.
  int64_t unclosed_line = 0;  // it ends within a clause, though the next line could start one
  int64_t shared_line = 0;    // it goes on after a 0, which could be meant as a variable
  std::vector<int32_t> literals;
  std::vector<int64_t> ends;
  std::vector<uint64_t> weights;
  std::vector<int64_t> lines;  // where each clause starts, if `keeps_lines`

  // TOP in decimal, without leading zeros. It may have any size.
  void set_top(const std::string& digits) {
    const char* at = digits.c_str();
    has_top = true, top = number(at), top_digits = digits;
  }

  // Reads up to `end`, which must follow white space and may not cut a CRLF.
  // Leaves `at` on whatever halted it.
  Halt feed(const char*& at, const char* end) {
    while (at < end) {
      // `token` reads at least the first clause, which sets `first_clause_line`.
      if (line_start && !in_clause && !in_comment && !after_percent && first_clause_line)
        while (plain_line(at, end)) {}
      if (at == end) break;
      const char c = *at;
      if (line_end(c)) {
        line += !(c == '\r' && at + 1 < end && at[1] == '\n');
        ++at;
        in_comment = false;
        line_start = true;
      } else if (in_comment) {
        at = std::find_if(at, end, line_end);
      } else if (blank(c)) {
        ++at;
      } else if (((c | 32) == 'c' || c == '#' || c == '%') && (line_start || !in_clause)) {
        in_comment = true;
        after_percent |= c == '%' && line_start && !in_clause;
      } else if (after_percent) {
        return Halt::Trailer;
      } else if (line_start && (c | 32) == 'p') {
        return Halt::Header;
      } else if (const Halt halt = token(at); halt != Halt::End) {
        return halt;
      }
    }
    return Halt::End;
  }

 private:
  bool has_top = false, in_comment = false;
  uint64_t top = 0, soft_sum = 0, weight = 0;
  std::string top_digits;
  int64_t literal_count = 0;
  bool empty = false;     // the latest clause that `token` began has no literal so far
  bool mid_line = false;  // and it started after another on its line
  int64_t open_line = 0;  // the line before this one, if the last word began this one and could have begun a clause

  static bool line_end(char c) { return c == '\n' || c == '\r'; }
  static bool blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

  // Reads digits. A number that does not fit gives kHard.
  static uint64_t number(const char*& at) {
    uint64_t value = 0;
    for (; unsigned(*at - '0') < 10; ++at)
      if (__builtin_mul_overflow(value, 10, &value) || __builtin_add_overflow(value, *at - '0', &value))
        value = kHard;
    return value;
  }

  bool reaches_top(uint64_t value, std::string_view digits) const {
    if (!has_top || value < top) return false;
    if (top != kHard) return true;
    digits.remove_prefix(digits.find_first_not_of('0'));
    return digits.size() != top_digits.size() ? digits.size() > top_digits.size() : digits >= top_digits;
  }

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
      if (at[0] == '0' && (at[1] == '\n' || (at[1] == '\r' && at[2] == '\n'))) {
        if (weighted && cost != kHard) soft_sum += cost;
        ends.push_back(literal_count += literals.size() - before), weights.push_back(cost);
        if (keeps_lines) lines.push_back(line);
        start = at + 2 + (at[1] == '\r');
        clause_line = line++;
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
      value = number(p);
      if (p == digits) return Halt::Token;
      const std::string_view whole(digits, p - digits);
      if (is_weight && *p == '.')
        while (*++p == '0') {}
      if (!blank(*p)) return Halt::Token;
      if (!is_weight) {
        if (value > (1u << 28)) return Halt::Token;
        if (negative && !value) return Halt::VariableZero;
      } else if (!negative && reaches_top(value, whole)) {
        weight = kHard;
      } else {
        if (negative || value >> 63) return Halt::Token;
        if (value >= kHard - soft_sum) return Halt::WeightSum;
        soft_sum += weight = value;
      }
    }
    if (!note_layout(is_weight, negative, !value && (*at | 32) != 'h')) return Halt::VariableZero;
    in_clause = is_weight || value;
    if (!in_clause) {
      ends.push_back(literal_count);
      weights.push_back(weighted ? weight : 1);
      if (keeps_lines) lines.push_back(clause_line);
    } else if (!is_weight) {
      literals.push_back(2 * (value - 1) + negative);
      ++literal_count;
    }
    line_start = false, at = p + (*p == ' ');
    return Halt::End;
  }

  // Records where a word stands on its line. False for a doubled 0, and for an empty clause that shares its line.
  bool note_layout(bool is_weight, bool negative, bool zero) {
    if (open_line && !line_start && !unclosed_line) unclosed_line = open_line;
    const bool could_start = weighted ? !negative && !zero : !zero;
    open_line = in_clause && line_start && could_start ? word_line : 0;
    word_line = line;
    if (!in_clause) {
      mid_line = !line_start;
      if (mid_line && (empty || zero)) return false;
      if (mid_line && !shared_line) shared_line = line;
      if (!first_clause_line) first_clause_line = line;
      clause_line = line;
      empty = true;
    }
    if (is_weight) return true;
    empty &= zero;
    return !(empty && mid_line);
  }
};
