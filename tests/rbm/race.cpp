// Runs a bit-sliced kernel with a real thread for each warp, for ThreadSanitizer. test_sliced.py builds and feeds it.
//
// The arguments are files: the launch, the sizes, and each of the kernel's buffers, which is written back.
#include <pthread.h>

#include <atomic>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <thread>

#include "sliced/twin.hpp"

namespace {

// Used in turn. With one, a thread that wakes late would count as ordered after the next phase of the others.
pthread_barrier_t barriers[2];
std::atomic<int> votes;
const bool kCareless = getenv("CARELESS");  // plants a fault: every fifth barrier is left out

struct Warps {
  static constexpr int warps = 3;
  int warp, phases = 0, meetings = 0;

  static int place(int, int, int i) { return i; }

  void meet() { pthread_barrier_wait(&barriers[meetings++ % 2]); }

  void barrier() {
    if (++phases % 5 || !kCareless) meet();
  }

  // A GPU needs one barrier for this. The others come after it, with no access of the kernel's in between.
  bool vote(bool yes) {
    votes += yes;
    meet();
    const bool any = votes;
    meet();
    votes = 0;
    meet();
    return any;
  }
};

struct alignas(16) Piece { char bytes[16]; };

}  // namespace

int main(int count, char** paths) {
  std::vector<std::vector<Piece>> files(count);
  std::vector<size_t> sizes(count);
  std::vector<void*> pointers(count);
  for (int i = 1; i < count; ++i) {
    std::ifstream file(paths[i], std::ios::binary | std::ios::ate);
    sizes[i] = file.tellg();
    files[i].resize(sizes[i] / sizeof(Piece) + 1);
    pointers[i] = files[i].data();
    file.seekg(0).read((char*)pointers[i], sizes[i]);
  }
  for (pthread_barrier_t& barrier : barriers) pthread_barrier_init(&barrier, nullptr, Warps::warps);
  const int* launch = (int*)pointers[1];
  sliced::run_twin(launch[0], {launch[1], launch[2], launch[3]}, (int*)pointers[2], &pointers[3], [](auto kernel) {
    std::vector<std::thread> threads;
    for (int warp = 0; warp < Warps::warps; ++warp)
      threads.emplace_back([kernel, warp]() mutable {
        sliced::Phases<Warps> team{{warp}};
        kernel.run(team);
      });
    for (std::thread& thread : threads) thread.join();
  });
  for (int i = 3; i < count; ++i) std::ofstream(paths[i], std::ios::binary).write((char*)pointers[i], sizes[i]);
}
