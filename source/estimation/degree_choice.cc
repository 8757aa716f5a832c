#include <fixfem/base/ranks.h>
#include <fixfem/estimation/degree_choice.h>
#include <fixfem/estimation/marking.h>
#include <fixfem/estimation/spectrum.h>
#include <fixfem/mesh/resolution.h>

namespace fixfem
{
namespace
{
/// u counts as smooth where a degree lowers the error at least by this factor.
const double smooth_rate = tune("SMOOTH", 0.5);

class DegreeChoice
{
public:
  DegreeChoice(const Discretization &discretization, const ErrorField &field,
               const Indicators &where, const RefinementSettings &settings)
    : discretization(discretization), field(field), mesh(field.space.mesh), dim(mesh.dim),
      spectra(find_spectra(field)), cuts(mesh.n_owned),
      degrees(mesh.degrees.begin(), mesh.degrees.end()), heights(degrees.size())
  {
    const Selection selection = select_cells(where, settings, true);
    for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned int k = 0; k < dim; ++k)
        if (((selection.marks[cell] >> k) & 1U) != 0)
        {
          improve(cell, k,
                  selection.threshold > 0 ? where.squares[cell * dim + k] / selection.threshold
                                          : 1);
          heights[cell] = std::max(heights[cell], height(cell, k));
        }
    // All cells at a cross point are cut together.
    if (ranks::any(std::any_of(where.tied.begin(), where.tied.end(),
                               [&](const CellIndex cell) { return cuts[cell] != 0; })))
      for (const CellIndex cell : where.tied)
        cuts[cell] = cut_everywhere;
  }

  /// A face has the lower degree of its two cells. So where the error along it is about as high in
  /// the lower cell as in a marked one, that may be its cause. In a thin layer the same holds for
  /// the cells at both ends, which must keep up.
  void improve_neighbours()
  {
    for (bool has_changed = true; ranks::any(std::exchange(has_changed, false));)
    {
      discretization.share(heights);
      discretization.share(degrees);
      for_neighbours(
        [&](const CellIndex cell, const unsigned int across, const CellIndex other)
        {
          for (unsigned int k = 0; k < dim && heights[other] > 0; ++k)
          {
            const bool is_layer = spectra[cell].lengths[across] > 8 * spectra[cell].lengths[k];
            const double wanted = is_layer ? degrees[other] : mesh.degrees[other];
            if (k == across || ((cuts[cell] >> k) & 1U) != 0 || degrees[cell] >= wanted ||
                height(cell, k) < blame * heights[other])
              continue;
            const double before = degrees[cell];
            improve(cell, k, height(cell, k) / (blame * heights[other]),
                    static_cast<unsigned int>(wanted));
            if (degrees[cell] > before && is_layer)
            {
              heights[cell] = std::max(heights[cell], heights[other]);
              has_changed = true;
            }
          }
        });
    }
  }

  /// Halving a cell lowers the error of a smooth function by about 2^p, so the halves need less.
  void lower_in_halves()
  {
    for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
    {
      const unsigned int p = mesh.degrees[cell];
      if (cuts[cell] == 0 || degrees[cell] > p)
        continue;
      double largest = 0;
      for (unsigned int k = 0; k < dim; ++k)
        largest = std::max(largest, error(cell, k));
      const auto is_needed = [&](const unsigned int j)
      {
        for (unsigned int k = 0; k < dim; ++k)
          if (((cuts[cell] >> k) & 1U) == 0 &&
              spectra[cell].by_direction[k][j] + error(cell, k) > 0.01 * largest)
            return true;
        return false;
      };
      const auto least = static_cast<unsigned int>(std::ceil(tune("HALF", 0.8) * p));
      for (unsigned int j = p; j > std::max<unsigned>(least, tune("LEAST", 3)) && !is_needed(j);
           --j)
        degrees[cell] = j - 1;
    }
  }

  void drop_unneeded_degrees(const FinalErrors &final)
  {
    // A cell's modes on a face also act in the neighbour, which may be much larger.
    std::vector<double> weights(degrees.size()), largest(mesh.n_owned);
    for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
      weights[cell] = spectra[cell].weight({1, 1, 1}) / mesh.degrees[cell];
    discretization.share(weights);
    for_neighbours([&](const CellIndex cell, unsigned int, const CellIndex other)
                   { largest[cell] = std::max(largest[cell], weights[other]); });

    const double allowed = std::pow(tune("DROP", 0.3) * final.norm, 2) /
                           static_cast<double>(mesh.n_global_cells),
                 allowed_height = std::pow(tune("DROPH", 0.1) * final.value, 2);
    for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
    {
      double norm = field.indicators.of_cell(cell) / (field.step_size * field.step_size),
             height = 0;
      for (unsigned int j = mesh.degrees[cell]; j > 1 && degrees[cell] == j && cuts[cell] == 0; --j)
      {
        norm += spectra[cell].norms[j];
        height += spectra[cell].heights[j];
        if (std::max(norm, height * largest[cell]) <= allowed && height <= allowed_height)
          degrees[cell] = j - 1;
      }
    }
  }

  Marks marks() const
  {
    Marks result = cuts;
    for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
      result[cell] |= degree_mark(static_cast<unsigned int>(degrees[cell]));
    return result;
  }

  void extend_cuts() { extend_cuts_along_layers(mesh, field.indicators.layer_width, cuts); }

private:
  /// The share of a marked cell's squared height from which a neighbour is taken along.
  const double blame = tune("BLAME", 0.1);

  double error(const CellIndex cell, const unsigned int k) const
  {
    return field.indicators.squares[std::size_t(cell) * dim + k] /
           (field.step_size * field.step_size);
  }

  /// The squared mean height of that error.
  double height(const CellIndex cell, const unsigned int k) const
  {
    std::array<unsigned int, 3> indices{};
    indices[k] = mesh.degrees[cell] + 1;
    return error(cell, k) / spectra[cell].weight(indices);
  }

  /// By what factor each of the last degrees has lowered the error. It takes at least two, because
  /// a symmetric function lacks every other coefficient.
  double rate(const CellIndex cell, const unsigned int k) const
  {
    const unsigned int p = mesh.degrees[cell],
                       n = std::min(
                         p, std::max(2U, static_cast<unsigned int>(tune("WINDOW", 0.34) * p)));
    double before = error(cell, k);
    for (unsigned int j = p; j > p - n; --j)
      before += spectra[cell].by_direction[k][j];
    return before > 0 ? std::pow(error(cell, k) / before, 0.5 / n) : 1;
  }

  /// Plans to lower the squared error in a direction by the factor `excess`, and by a degree at
  /// least.
  void improve(const CellIndex cell, const unsigned int k, const double excess,
               const unsigned int enough = ~0U)
  {
    const unsigned int p = mesh.degrees[cell], highest = std::min(highest_degree(dim), enough);
    const double factor = rate(cell, k);
    if (p >= highest || (factor > smooth_rate && p > tune("ALWAYS", 1)))
    {
      cuts[cell] |= 1U << k;
      return;
    }
    const double steps = std::clamp(std::ceil(std::log(tune("OVER", 2) * excess) /
                                              (-2 * std::log(std::clamp(factor, 0.01, 0.9)))),
                                    1., tune("STEPS", 3));
    degrees[cell] = std::max(degrees[cell], std::min<double>(p + steps, highest));
  }

  /// Calls `visit(cell, direction, other)` for each interior face of each owned cell.
  template <typename Visit>
  void for_neighbours(const Visit &visit) const
  {
    for (const FlatMesh::Faces &faces : mesh.faces)
      for (std::size_t i = 0; i < faces.cells.size(); ++i)
      {
        if (faces.cells[i] < mesh.n_owned)
          visit(faces.cells[i], faces.face / 2, faces.others[i]);
        if (faces.others[i] < mesh.n_owned)
          visit(faces.others[i], faces.other_face / 2, faces.cells[i]);
      }
  }

  const Discretization &discretization;
  const ErrorField &field;
  const FlatMesh &mesh;
  unsigned int dim;
  std::vector<Spectrum> spectra;
  Marks cuts;
  /// For the ghost cells too: the new degree, and the squared height of the error that is marked.
  std::vector<double> degrees, heights;
};
} // namespace

Marks mark_with_degrees(const Discretization &discretization, const ErrorField &field,
                        const Indicators &where, const RefinementSettings &settings,
                        const std::optional<FinalErrors> &final)
{
  FIXFEM_ASSERT(where.per_cell == field.space.mesh.dim &&
                field.indicators.per_cell == where.per_cell);
  DegreeChoice choice(discretization, field, where, settings);
  choice.improve_neighbours();
  choice.lower_in_halves();
  if (settings.anisotropic)
    choice.extend_cuts();
  if (final)
    choice.drop_unneeded_degrees(*final);
  return choice.marks();
}
} // namespace fixfem
