// Finds a largest matching of rows to columns, by Hopcroft and Karp's method. SciPy's matching
// takes exponential time on layered graphs, and its maximum flow cannot be stopped.
#pragma once
#include "support/threads.h"
#include <span>

namespace gpu_tc {

class Matching {
  public:
    std::vector<int> column_of; // A row that has no column has -1 here.
    bool is_largest = false;    // This stays false if a halt has cut the search short.

    // `is_arc` is a square matrix.
    Matching(const bool *is_arc, int size, Halt &halt) : column_of(size, -1), row_of(size, -1) {
        for (int row = 0; row < size; ++row) {
            first_arc.push_back(columns.size());
            for (int column = 0; column < size; ++column)
                if (is_arc[size_t(row) * size + column])
                    columns.push_back(column);
        }
        first_arc.push_back(columns.size());
        while (!halt.reached_now()) {
            is_largest = !find_layers();
            if (is_largest)
                break;
            next_arc = first_arc;
            for (int row = 0; row < size; ++row)
                if (column_of[row] < 0)
                    augment_from(row);
        }
    }

  private:
    std::vector<int> row_of, columns, layer;
    std::vector<size_t> first_arc, next_arc;

    // Numbers the rows by their distance from a free one. Returns whether a free column is in
    // reach.
    bool find_layers() {
        layer.assign(row_of.size(), -1);
        std::vector<int> queue;
        for (int row = 0; row < int(layer.size()); ++row)
            if (column_of[row] < 0) {
                layer[row] = 0;
                queue.push_back(row);
            }
        bool reaches_free_column = false;
        for (size_t done = 0; done < queue.size(); ++done)
            for (size_t arc = first_arc[queue[done]]; arc < first_arc[queue[done] + 1]; ++arc) {
                const int rival = row_of[columns[arc]];
                reaches_free_column |= rival < 0;
                if (rival >= 0 && layer[rival] < 0) {
                    layer[rival] = layer[queue[done]] + 1;
                    queue.push_back(rival);
                }
            }
        return reaches_free_column;
    }

    // Looks for an augmenting path from this row. No arc is tried twice in a phase, so a phase
    // takes linear time.
    void augment_from(int free_row) {
        for (std::vector<int> path{free_row}; !path.empty();) {
            const int row = path.back();
            if (next_arc[row] == first_arc[row + 1]) {
                path.pop_back();
                continue;
            }
            const int rival = row_of[columns[next_arc[row]++]];
            if (rival >= 0) {
                if (layer[rival] == layer[row] + 1)
                    path.push_back(rival);
                continue;
            }
            for (const int on_path : path) {
                column_of[on_path] = columns[next_arc[on_path] - 1];
                row_of[column_of[on_path]] = on_path;
            }
            return;
        }
    }
};

} // namespace gpu_tc
