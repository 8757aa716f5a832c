#include <fixfem/base/foreign.h>
#include <fixfem/base/interruption.h>
#include <fixfem/base/threads.h>
#include <fixfem/linear/whole/condensation.h>
#include <fixfem/linear/whole/modal_matrices.h>

#include <deal.II/lac/lapack_templates.h>

#include <numeric>

namespace fixfem
{
namespace
{
/// The matrices of so many chunks are made at once, and then added in their order.
constexpr std::size_t chunks_at_once = 16;

/// matrix = T' matrix T
void turn_matrix(const std::vector<ModalBasis::Entry> &turn, const std::size_t n,
                 std::vector<double> &matrix)
{
  std::map<unsigned int, std::vector<double>> before;
  for (const auto [step, stride] : {std::array<std::size_t, 2>{n, 1}, {1, n}})
  {
    before.clear();
    for (const ModalBasis::Entry &entry : turn)
      if (const auto [line, is_new] = before.try_emplace(entry.row, n); is_new)
        for (std::size_t i = 0; i < n; ++i)
          line->second[i] = std::exchange(matrix[entry.row * step + i * stride], 0);
    for (const ModalBasis::Entry &entry : turn)
    {
      const std::vector<double> &line = before.at(entry.row);
      for (std::size_t i = 0; i < n; ++i)
        matrix[entry.column * step + i * stride] += entry.weight * line[i];
    }
  }
}

} // namespace

void Condensation::Cell::solve_inside(double *const columns, const int n_columns) const
{
  const std::lock_guard lock(foreign_mutex);
  int status = 0;
  if (n_inner > 0 && pivots.empty())
    dealii::potrs("L", &n_inner, &n_columns, factors.data(), &n_inner, columns, &n_inner, &status);
  else if (n_inner > 0)
    dealii::getrs("N", &n_inner, &n_columns, factors.data(), &n_inner, pivots.data(), columns,
                  &n_inner, &status);
}

std::vector<double> Condensation::Cell::eliminate(const std::vector<double> &matrix,
                                                  const ModeMap::Slot *const slots,
                                                  const ModalBasis &basis, const Skeleton &skeleton,
                                                  const bool is_symmetric)
{
  const auto unknown = [&](const unsigned int i) { return skeleton.unknowns[slots[i].mode]; };
  std::vector<unsigned int> inner, kept;
  for (unsigned int i = 0; i < basis.n_modes; ++i)
    if (i < basis.n_inner || (slots[i].mode != ModeMap::none && unknown(i) != ModeMap::none))
      (i < basis.n_inner ? inner : kept).push_back(i);
  std::sort(kept.begin(), kept.end(),
            [&](const unsigned int a, const unsigned int b) { return unknown(a) < unknown(b); });
  std::transform(kept.begin(), kept.end(), std::back_inserter(unknowns), unknown);
  const auto block =
    [&](const std::vector<unsigned int> &rows, const std::vector<unsigned int> &columns)
  {
    std::vector<double> result(rows.size() * columns.size());
    auto entry = result.begin();
    for (const std::size_t j : columns)
      for (const std::size_t i : rows)
        *entry++ = slots[i].sign * slots[j].sign * matrix[j * basis.n_modes + i];
    return result;
  };

  n_inner = static_cast<int>(basis.n_inner);
  const auto n_kept = static_cast<int>(kept.size());
  int status = is_symmetric ? 0 : 1;
  factors = block(inner, inner);
  response = block(inner, kept);
  std::vector<double> rest = block(kept, kept), left = block(kept, inner);
  const std::lock_guard lock(foreign_mutex);
  if (is_symmetric && n_inner > 0)
    dealii::potrf("L", &n_inner, factors.data(), &n_inner, &status);
  if (status != 0 && n_inner > 0)
  {
    factors = block(inner, inner);
    pivots.resize(n_inner);
    dealii::getrf(&n_inner, &n_inner, factors.data(), &n_inner, pivots.data(), &status);
  }

  solve_inside(response.data(), n_kept);
  if (constexpr double one = 1, minus_one = -1; n_inner > 0 && n_kept > 0)
    dealii::gemm("N", "N", &n_kept, &n_kept, &n_inner, &minus_one, left.data(), &n_kept,
                 response.data(), &n_inner, &one, rest.data(), &n_kept);
  if (!is_symmetric)
    coupling = std::move(left);
  return rest;
}

Condensation::Condensation(const Form &form, SkeletonMatrix &matrix)
  : dofs(form.space.dofs), skeleton(matrix.skeleton), cells(dofs.n_owned_cells)
{
  const ModeMap &modes = *dofs.modes;
  const ModalMatrices::WallPlaces walls = ModalMatrices::wall_places(form);
  std::vector<std::vector<double>> rests(cells.size());
  const auto condense = [&](const DofMap::Block &chunk)
  {
    ModalMatrices local(form, walls, form.space.element(chunk.begin));
    for_batches(chunk.begin, chunk.end,
                [&](const Batch &batch)
                {
                  local.reinit(batch);
                  for (unsigned int l = 0; l < batch.size; ++l)
                  {
                    const ModeMap::Cell &own = modes.cells[batch.cells[l]];
                    for (const std::vector<ModalBasis::Entry> *turn : own.turns)
                      turn_matrix(*turn, own.basis->n_modes, local.matrices[l]);
                    rests[batch.cells[l]] = cells[batch.cells[l]].eliminate(
                      local.matrices[l], &modes.slots[own.first_slot], *own.basis, skeleton,
                      form.is_symmetric());
                  }
                });
  };
  for (std::size_t first = 0; first < dofs.n_chunks(); first += chunks_at_once)
  {
    const std::size_t n = std::min(chunks_at_once, dofs.n_chunks() - first);
    parallel_for(n, [&](const std::size_t i) { condense(dofs.chunk(first + i)); });
    for (std::size_t cell = dofs.chunk(first).begin; cell < dofs.chunk(first + n - 1).end; ++cell)
      matrix.add(cells[cell].unknowns, std::exchange(rests[cell], {}));
  }
  matrix.sum_over_ranks();
  is_positive = form.is_symmetric() &&
                !ranks::any(std::any_of(cells.begin(), cells.end(),
                                        [](const Cell &cell) { return !cell.pivots.empty(); }));
}

std::vector<double> Condensation::reduce(std::vector<double> &loads) const
{
  const ModeMap &modes = *dofs.modes;
  std::vector<double> result(skeleton.size());
  for (std::size_t c = 0; c < cells.size(); ++c)
  {
    const Cell &cell = cells[c];
    const std::size_t m = cell.n_inner, k = cell.unknowns.size();
    if (m == 0)
      continue;
    double *const inside = &loads[modes.slots[modes.cells[c].first_slot].mode];
    for (std::size_t j = 0; j < k && cell.coupling.empty(); ++j)
      result[cell.unknowns[j]] -= std::inner_product(inside, inside + m, &cell.response[j * m], 0.);
    cell.solve_inside(inside, 1);
    for (std::size_t i = 0; i < m && !cell.coupling.empty(); ++i)
      for (std::size_t j = 0; j < k; ++j)
        result[cell.unknowns[j]] -= cell.coupling[i * k + j] * inside[i];
  }
  ranks::sum(result);
  for (std::size_t mode = 0; mode < skeleton.unknowns.size(); ++mode)
    if (skeleton.unknowns[mode] != ModeMap::none)
      result[skeleton.unknowns[mode]] += loads[mode];
  return result;
}

void Condensation::complete(const std::vector<double> &on_skeleton,
                            std::vector<double> &loads) const
{
  const ModeMap &modes = *dofs.modes;
  for (std::size_t mode = 0; mode < skeleton.unknowns.size(); ++mode)
    loads[mode] =
      skeleton.unknowns[mode] == ModeMap::none ? 0 : on_skeleton[skeleton.unknowns[mode]];
  for (std::size_t c = 0; c < cells.size(); ++c)
  {
    const Cell &cell = cells[c];
    const std::size_t m = cell.n_inner;
    for (std::size_t j = 0; j < cell.unknowns.size() && m > 0; ++j)
    {
      double *const inside = &loads[modes.slots[modes.cells[c].first_slot].mode];
      for (std::size_t i = 0; i < m; ++i)
        inside[i] -= cell.response[j * m + i] * on_skeleton[cell.unknowns[j]];
    }
  }
}
} // namespace fixfem
