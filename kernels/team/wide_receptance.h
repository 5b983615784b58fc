// The receptances of a job that carries its own modes, for a team in the device's memory.
#ifndef SSW_KERNELS_TEAM_WIDE_RECEPTANCE_H
#define SSW_KERNELS_TEAM_WIDE_RECEPTANCE_H

#include "kernels/team/round.h"

enum { TILE = 4 };  // rows and columns whose sums a member keeps in its registers

// The members' tiles share their shapes, which are real. Those beyond the matrix repeat its edge.
KERNEL_INLINE void sum_tile(const Block *block, int harmonic, Place corner, Rows weights) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const cell *row_shape[TILE];
  const cell *column_shape[TILE];
  phasor sum[TILE][TILE];
  UNROLL_ALL for (int i = 0; i < TILE; i++) {
    const int row = corner.row + i < plan->rows ? corner.row + i : corner.row;
    const int column = corner.column + i < plan->columns ? corner.column + i : corner.column;
    row_shape[i] = carried_row(block, harmonic, CARRIED_SHAPES + port_of_row(system, row));
    column_shape[i] = carried_row(block, harmonic, CARRIED_SHAPES + column);
    UNROLL_ALL for (int j = 0; j < TILE; j++) sum[i][j] = make_phasor(0, 0);
  }
  ROLLED for (int k = 0; k < system->modes; k++) {
    const phasor weight = get_phasor(row_at(weights, k));
    UNROLL_ALL for (int i = 0; i < TILE; i++) {
      const phasor moved = scaled(weight, get(row_shape[i] + k));
      UNROLL_ALL for (int j = 0; j < TILE; j++) {
        sum[i][j] = plus_scaled(sum[i][j], moved, get(column_shape[j] + k));
      }
    }
  }
  UNROLL_ALL for (int i = 0; i < TILE; i++) {
    UNROLL_ALL for (int j = 0; j < TILE; j++) {
      if (corner.row + i >= plan->rows || corner.column + j >= plan->columns) continue;
      put_phasor(receptance_at(block, corner.row + i, corner.column + j, harmonic), sum[i][j]);
    }
  }
}

// Modes that each job carries have no residues in common, for one GEMM to sum.
KERNEL_INLINE void sum_carried_together(const Block *block, Rows weights) {
  const BalancePlan *plan = &block->plan->balance;
  const bool tiled = has_wide_receptances(block->plan);
  const int across = (plan->columns + TILE - 1) / TILE;
  const int parts = tiled ? (plan->rows + TILE - 1) / TILE * across : plan->rows * plan->columns;
  FOR_SHARE(item, parts * plan->harmonics) {
    const Place own = place_of_item(item, plan->harmonics);
    const Rows harmonic = {weights.first + 2 * own.column, weights.stride};
    if (tiled) {
      const Place tile = place_of_item(own.row, across);
      const Place corner = {TILE * tile.row, TILE * tile.column};
      sum_tile(block, own.column, corner, harmonic);
    } else {
      put_phasor(row_at(block->receptance, own.row) + 2 * own.column,
                 sum_carried_pair(block, own.column, own.row, harmonic));
    }
  }
  team_barrier();
}

// As attach, in every harmonic. The term's own entry changes last, since all rows need it as it
// was.
KERNEL_INLINE void attach_together(const Block *block, int term) {
  const BalancePlan *plan = &block->plan->balance;
  for (int pass = 0; pass < 2; pass++) {
    FOR_SHARE(item, (pass ? plan->rows : plan->columns) * plan->harmonics) {
      const Place own = place_of_item(item, plan->harmonics);
      if (own.row == term) continue;
      const int h = own.column;
      const phasor impedance = folded_impedance(block, term, h);
      const phasor shrink = shrink_of(impedance, get_phasor(receptance_at(block, term, term, h)));
      if (pass) {
        attach_to_row(block, h, term, impedance, shrink, own.row);
      } else {
        cell *entry = receptance_at(block, term, own.row, h);
        put_phasor(entry, times(get_phasor(entry), shrink));
      }
    }
    team_barrier();
  }
  FOR_SHARE(h, plan->harmonics) {
    cell *entry = receptance_at(block, term, term, h);
    const phasor own = get_phasor(entry);
    put_phasor(entry, times(own, shrink_of(folded_impedance(block, term, h), own)));
  }
  team_barrier();
}

// As fold_together.
KERNEL_INLINE void fold_wide_together(const Block *block) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  begin_fold_together(block);
  ROLLED for (int t = system->nonlinear_terms; t < system->terms; t++) attach_together(block, t);
  FOR_SHARE(item, (plan->harmonics - plan->solved) * system->nonlinear_terms) {
    const Place own = place_of_item(item, system->nonlinear_terms);
    keep_free_receptances(block, plan->solved + own.row, own.column, true);
  }
  team_barrier();
  ROLLED for (int t = 0; t < system->nonlinear_terms; t++) attach_together(block, t);
  FOR_SHARE(h, plan->solved) find_drive(block, h);
  team_barrier();
}

#endif
