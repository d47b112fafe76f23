// A `WideSum` adds up to 2^31 costs exactly, even beyond 64 bits. MSVC has no wider integer type.
#pragma once
#include "target.h"

namespace gpu_tc {

class WideSum {
  public:
    void add(Cost term) {
        high += term >> 32;
        low += term & (base - 1);
    }

    // Returns the quotient, rounded up and then clamped between 0 and `endless`.
    template <Cost divisor> Cost divided_by() const {
        static_assert(base % divisor == 0);
        constexpr Cost per_base = base / divisor;
        const Cost rest = low + divisor - 1, bases = high + rest / base;
        if (bases < 0)
            return 0;
        return bases < endless / per_base ? bases * per_base + rest % base / divisor : endless;
    }

  private:
    static constexpr Cost base = 1ll << 32;
    Cost high = 0, low = 0; // The sum is high * base + low.
};

} // namespace gpu_tc
