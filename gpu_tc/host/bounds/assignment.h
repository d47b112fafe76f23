// The assignment bound of a directed space: each place has one successor and one predecessor.
#pragma once
#include "bounds/weights.h"
#include "support/threads.h"

namespace gpu_tc {

// Optimal duals by shortest augmenting paths, which are short once the auction's duals have been
// subtracted. The duals are feasible after every path, so a halt only weakens the bound.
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

    // Under these no arc is negative, so the 1-tree is at least `bound`.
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
    std::vector<int> owner; // each column's row

    void assign(int new_row, Halt &halt) {
        std::vector<Cost> distance(size, endless);
        std::vector<int> previous(size, -1); // the column whose owner gets here best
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
                // Among equals, a free column ends the search.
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
