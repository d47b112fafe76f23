// A *fiber* is a stack of its own within one thread. Each emulated lane runs on one.
#pragma once
#include <cstddef>
#include <vector>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif
#ifndef __x86_64__
#include <ucontext.h>
#endif

class Fiber {
  public:
    // Prepares the fiber to run `entry`, which must never return.
    void reset(void (*entry)()) {
        constexpr std::size_t stack_bytes = 1 << 18;
        memory.resize(stack_bytes);
        bottom = memory.data();
        size = memory.size();
#ifdef __SANITIZE_ADDRESS__
        ASAN_UNPOISON_MEMORY_REGION(bottom, size);
#endif
#ifdef __x86_64__
        // The stack looks as `switch_stacks` leaves one, with six registers under a return address.
        // Stacks start at different offsets, so that they do not compete for the same cache sets.
        static unsigned stagger = 0;
        void **top = reinterpret_cast<void **>(memory.data() + size - stagger++ % 32 * 1152);
        top[-2] = reinterpret_cast<void *>(entry);
        context = top - 8;
#else
        getcontext(&context);
        context.uc_stack.ss_sp = memory.data();
        context.uc_stack.ss_size = size;
        makecontext(&context, entry, 0);
#endif
    }

    // Leaves this fiber, which must be the running one, until something switches back.
    void switch_to(Fiber &next) {
        if (&next == this)
            return;
#ifdef __SANITIZE_ADDRESS__
        left = this;
        __sanitizer_start_switch_fiber(&fake_stack, next.bottom, next.size);
#endif
#ifdef __x86_64__
        switch_stacks(&context, next.context);
#else
        swapcontext(&context, &next.context);
#endif
        arrived();
    }

    // Completes a switch for the address sanitizer. `entry` must call this first.
    void arrived() {
#ifdef __SANITIZE_ADDRESS__
        __sanitizer_finish_switch_fiber(fake_stack, &left->bottom, &left->size);
#endif
    }

  private:
    std::vector<char> memory;
    const void *bottom = nullptr;
    std::size_t size = 0;
#ifdef __SANITIZE_ADDRESS__
    static inline Fiber *left = nullptr;
    void *fake_stack = nullptr;
#endif
#ifdef __x86_64__
    // `swapcontext` makes a system call, and is forty times slower.
    void *context = nullptr;
    static void switch_stacks(void **save, void *resume) asm("emulator_switch_stacks");
#else
    ucontext_t context;
#endif
};

#ifdef __x86_64__
asm(R"(
    .pushsection .text
    .globl emulator_switch_stacks
    .hidden emulator_switch_stacks
emulator_switch_stacks:
    .irp register, rbx, rbp, r12, r13, r14, r15
    push %\register
    .endr
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    .irp register, r15, r14, r13, r12, rbp, rbx
    pop %\register
    .endr
    pop %rcx
    jmp *%rcx
    .popsection
)");
#endif
