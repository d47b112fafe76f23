// A change log records the cycles that one part of a split job has kept, so that `join_parts.h` can
// repeat them.
#pragma once
#include "region.h"

namespace gpu_tc {

// The log is stored in a slot's array of neighbours. Each cycle has a heading with its number of
// changes, and then one change for each end that it touched. A heading with no changes ends the
// log.
class ChangeLog {
  public:
    struct Change {
        int end, old_mate, new_mate;
    };

    DEVICE ChangeLog(const Region &region, int slot)
        : entries(reinterpret_cast<Change *>(region.neighbours(slot))),
          capacity(2 * region.size / 3) {}

    // Returns the number of changes of the cycle whose heading is at this index.
    DEVICE int count_at(int index) const { return entries[index].end; }
    DEVICE const Change *changes_at(int index) const { return entries + index + 1; }

    // Writes a cycle at this index, and returns the next free index. A cycle that does not fit is
    // left out, and later cycles that depend on it will then not be repeated.
    template <class Team, class Make>
    DEVICE int write(Team team, int index, int count, Make change) const {
        if (index + count + 2 > capacity)
            return index;
        team.each(count + 1,
                  [&](int i) { entries[index + i] = i ? change(i - 1) : Change{count, 0, 0}; });
        return index + count + 1;
    }

    template <class Team> DEVICE void end_at(Team team, int index) const {
        team.once([&] { entries[index].end = 0; });
    }

  private:
    Change *entries;
    int capacity;
};

} // namespace gpu_tc
