// This header emulates a warp as 32 fibers that wait for each other at each warp primitive.
//
// Between two such barriers each lane runs alone, in an order that changes every time. So code that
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
        arrived_count = 0;
        resume_from(host);
    }

    // Waits for all lanes, and returns the value that each passed. `site` is the line of the call,
    // and must be the same for all.
    const long long *barrier(long long value, int site) {
        if (arrived_count > 0 && site != current_site) {
            std::fprintf(stderr, "lanes diverged: lines %d and %d\n", current_site, site);
            std::abort();
        }
        current_site = site;
        long long *values = exchanged[barrier_count % 2];
        Fiber &own = fibers[threadIdx.x];
        values[threadIdx.x] = value;
        if (++arrived_count == width) {
            arrived_count = 0;
            ++barrier_count;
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
    // There are two sets, since one lane may write new values before another has read the old ones.
    long long exchanged[2][width];
    unsigned long barrier_count = 0;
    int arrived_count = 0, current_site = 0;

    static void entry();

    void resume_from(Fiber &running) {
        threadIdx.x = orders[barrier_count % order_count][arrived_count];
        running.switch_to(fibers[threadIdx.x]);
    }
};

inline Lanes lanes;

inline void Lanes::entry() {
    lanes.fibers[threadIdx.x].arrived();
    lanes.body();
    lanes.barrier(0, finished);
}

// The rest is the part of CUDA that the kernels use. They only ever pass the full mask.
#define EMULATES_GPU
#define __global__
#define __shared__
#define __align__(bytes) __attribute__((aligned(bytes)))
#define __launch_bounds__(...)

inline void __syncwarp(int site = __builtin_LINE()) { lanes.barrier(0, site); }

inline unsigned __ballot_sync(unsigned, bool vote, int site = __builtin_LINE()) {
    const long long *votes = lanes.barrier(vote, site);
    unsigned mask = 0;
    for (int lane = 0; lane < Lanes::width; ++lane)
        mask |= unsigned(votes[lane]) << lane;
    return mask;
}

template <class T> T __shfl_sync(unsigned, T value, int source, int site = __builtin_LINE()) {
    return T(lanes.barrier(value, site)[source]);
}

template <class T> T __shfl_xor_sync(unsigned mask, T value, int by, int site = __builtin_LINE()) {
    return __shfl_sync(mask, value, int(threadIdx.x) ^ by, site);
}
