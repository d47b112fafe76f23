// CUDA's warp, emulated: 32 fibers that meet at each collective.
//
// Between two meetings each lane runs alone, in an order that changes every time. So code that
// lacks a barrier reads values that are too old or too new, as it could on a GPU.
#pragma once
#include "fiber.h"
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <numeric>
#include <random>

struct Index {
    unsigned x;
};
inline Index threadIdx, blockIdx;

class Lanes {
  public:
    static constexpr int width = 32;

    long long offered = 0, busy = 0; // turns of a lane in a collective, and those with work

    Lanes() {
        std::mt19937 random(1);
        for (auto &order : orders) {
            std::iota(order, order + width, 0);
            std::shuffle(order, order + width, random);
        }
    }

    void run(std::function<void()> kernel) {
        body = std::move(kernel);
        for (Fiber &fiber : fibers)
            fiber.reset(entry);
        turn = 0;
        resume_from(host);
    }

    // Waits for all lanes, and returns the value that each brought. `site` tells collectives apart.
    const long long *meet(long long value, int site) {
        if (turn > 0 && site != current_site) {
            std::fprintf(stderr, "lanes diverged: lines %d and %d\n", current_site, site);
            std::abort();
        }
        current_site = site;
        long long *values = brought[meetings % 2];
        Fiber &own = fibers[threadIdx.x];
        values[threadIdx.x] = value;
        if (++turn == width) {
            turn = 0;
            ++meetings;
            if (site == finished)
                own.switch_to(host);
        }
        resume_from(own);
        return values;
    }

  private:
    static constexpr int finished = -1, order_count = 61;

    Fiber host, fibers[width];
    std::function<void()> body;
    unsigned orders[order_count][width];
    long long brought[2][width]; // a fast lane writes the next before a slow one has read the last
    unsigned long meetings = 0;
    int turn = 0, current_site = 0;

    static void entry();

    void resume_from(Fiber &running) {
        threadIdx.x = orders[meetings % order_count][turn];
        running.switch_to(fibers[threadIdx.x]);
    }
};

inline Lanes lanes;

inline void Lanes::entry() {
    lanes.fibers[threadIdx.x].arrived();
    lanes.body();
    lanes.meet(0, finished);
}

// What the kernels use of CUDA. They only ever pass the full mask.
#define EMULATES_GPU
#define __global__
#define __shared__
#define __align__(bytes) __attribute__((aligned(bytes)))
#define __launch_bounds__(...)
#define NOTE_LANE(has_work) (++lanes.offered, lanes.busy += (has_work))

inline void __syncwarp(int site = __builtin_LINE()) { lanes.meet(0, site); }

inline unsigned __ballot_sync(unsigned, bool vote, int site = __builtin_LINE()) {
    const long long *votes = lanes.meet(vote, site);
    unsigned mask = 0;
    for (int lane = 0; lane < Lanes::width; ++lane)
        mask |= unsigned(votes[lane]) << lane;
    return mask;
}

template <class T> T __shfl_sync(unsigned, T value, int source, int site = __builtin_LINE()) {
    return T(lanes.meet(value, site)[source]);
}

template <class T> T __shfl_xor_sync(unsigned mask, T value, int by, int site = __builtin_LINE()) {
    return __shfl_sync(mask, value, int(threadIdx.x) ^ by, site);
}
