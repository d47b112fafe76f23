// Computes the assignment bound of a directed problem, which only asks that each place has one
// successor and one predecessor.
#pragma once
#include "bounds/weights.h"
#include "support/threads.h"

namespace gpu_tc {

// Finds optimal duals by shortest augmenting paths. The paths are short, since the auction's duals
// have already been subtracted. The duals are feasible after every path, so a halt only weakens the
// bound.
class AssignmentDuals {
  public:
    AssignmentDuals(const Space &space, Halt &halt)
        : weights(space.weights.get()), size(space.rows()), of_row(size), of_column(size),
          owner(size, -1) {
        for (int row = 0; row < size && !halt.reached(); ++row)
            assign(row, halt);
    }

    Cost bound() const {
        Cost total = 0;
        for (int place = 0; place < size; ++place)
            total += of_row[place] + of_column[place];
        return total;
    }

    // Returns penalties under which no arc is negative, so that the 1-tree is at least `bound`.
    Penalties penalties() const {
        Penalties result;
        for (int place = 0; place < size; ++place)
            for (const Cost dual : {of_column[place], of_row[place]})
                result.push_back(capped_penalty(-double(dual)));
        return result;
    }

  private:
    const Cost *weights;
    int size;
    std::vector<Cost> of_row, of_column;
    std::vector<int> owner; // Each column is assigned to this row, or to none if it is -1.

    // Assigns one more row along a shortest augmenting path, and updates the duals.
    void assign(int new_row, Halt &halt) {
        std::vector<Cost> distance(size, endless);
        // The shortest path to each column comes from this column's owner.
        std::vector<int> previous(size, -1);
        std::vector<char> is_settled(size);
        int last = -1;
        for (int row = new_row; row >= 0; row = owner[last]) {
            const Cost so_far = (last < 0 ? 0 : distance[last]) - of_row[row];
            int nearest = -1;
            for (int column = 0; column < size; ++column) {
                if (is_settled[column])
                    continue;
                const Cost weight = weights[i64(row) * size + column];
                if (const Cost way = so_far + weight - of_column[column];
                    way < distance[column] && weight < Metric::missing && column != row) {
                    distance[column] = way;
                    previous[column] = last;
                }
                // A free column wins a tie, since it ends the search.
                if (nearest < 0 || distance[column] < distance[nearest] + (owner[column] < 0))
                    nearest = column;
            }
            if (distance[nearest] == endless || halt.reached())
                return;
            is_settled[last = nearest] = true;
        }
        of_row[new_row] += distance[last];
        for (int column = 0; column < size; ++column)
            if (is_settled[column] && column != last) {
                of_column[column] -= distance[last] - distance[column];
                of_row[owner[column]] += distance[last] - distance[column];
            }
        for (int column = last; column >= 0; column = previous[column])
            owner[column] = previous[column] < 0 ? new_row : owner[previous[column]];
    }
};

} // namespace gpu_tc
