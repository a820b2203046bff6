// Cuts text into words and numbers the distinct ones, so that Python looks at each of them only once.
#pragma once
#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

class WordTable {
 public:
  // A character of `marks` is a word by itself. The line feed is one too, and has the number 0.
  WordTable(std::string_view spaces, std::string_view marks) {
    for (unsigned char c : spaces) classes_[c] = Space;
    for (unsigned char c : marks) classes_[c] = Mark;
    classes_['\n'] = Mark;
    number_of("\n");
  }

  // Appends the numbers of up to `most` words, and returns where it has stopped.
  size_t cut(std::string_view text, size_t at, size_t most, std::vector<int32_t>& numbers) {
    while (at < text.size() && numbers.size() < most) {
      const size_t start = at++;
      const Class first = class_of(text[start]);
      if (first == Space) continue;
      if (first == Letter)
        while (at < text.size() && class_of(text[at]) == Letter) ++at;
      numbers.push_back(number_of(text.substr(start, at - start)));
    }
    return at;
  }

  size_t size() const { return starts_.size() - 1; }

  // The words from the `first` on, each with a line feed after it.
  std::string_view words_from(size_t first) const { return std::string_view(words_).substr(starts_[first]); }

 private:
  enum Class : uint8_t { Letter, Space, Mark };
  struct Slot {
    uint32_t hash = 0;
    int32_t number = -1;
  };

  Class class_of(char c) const { return classes_[static_cast<unsigned char>(c)]; }

  std::string_view word(int32_t number) const {
    return {words_.data() + starts_[number], starts_[number + 1] - starts_[number] - 1};
  }

  int32_t number_of(std::string_view text) {
    const uint32_t hash = uint32_t(std::hash<std::string_view>()(text));
    const size_t mask = slots_.size() - 1;
    size_t at = hash & mask;
    for (; slots_[at].number >= 0; at = (at + 1) & mask)
      if (slots_[at].hash == hash && word(slots_[at].number) == text) return slots_[at].number;
    const int32_t number = int32_t(size());
    slots_[at] = {hash, number};
    words_.append(text).push_back('\n');
    starts_.push_back(words_.size());
    if (2 * size() > slots_.size()) grow();
    return number;
  }

  void grow() {
    std::vector<Slot> old(2 * slots_.size());
    old.swap(slots_);
    const size_t mask = slots_.size() - 1;
    for (const Slot& slot : old) {
      if (slot.number < 0) continue;
      size_t at = slot.hash & mask;
      while (slots_[at].number >= 0) at = (at + 1) & mask;
      slots_[at] = slot;
    }
  }

  std::array<Class, 256> classes_{};
  std::vector<Slot> slots_ = std::vector<Slot>(64);  // open addressing; at most half are taken
  std::string words_;
  std::vector<size_t> starts_{0};
};

// Follows a table of states by kinds of tokens, from `at` until it lacks an entry. Returns that place.
inline size_t follow(const int32_t* table, size_t width, int32_t state, const uint8_t* kinds, int32_t* states,
                     size_t at, size_t end) {
  for (; at < end; ++at) {
    state = table[size_t(state) * width + kinds[at]];
    if (state < 0) break;
    states[at] = state;
  }
  return at;
}
