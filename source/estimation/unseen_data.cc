#include <fixfem/base/ranks.h>
#include <fixfem/base/threads.h>
#include <fixfem/discretization/cell_polynomials.h>
#include <fixfem/discretization/flux_values.h>
#include <fixfem/estimation/unseen_data.h>

#include <numeric>

namespace fixfem
{
namespace
{
/// The most bisections in one cell.
constexpr std::size_t budget = 300;

/// A variation up to this multiple of the roughness at the quadrature points counts as seen. The
/// first Legendre polynomial that the elements lack is about four times higher at a cell's end.
constexpr double seen_factor = 5;

enum class Role
{
  diffusion,
  source,
  flux,
  wall_value
};

/// One datum on the cells of the mesh, or on the faces of one wall.
struct Subject
{
  CellIndex cell(const std::size_t i) const
  {
    return wall == nullptr ? static_cast<CellIndex>(i) : wall->cells[i];
  }

  std::string key;
  Role role;
  Datum datum;
  const FlatMesh::Wall *wall;
};

struct Context
{
  const Problem &problem;
  const Space &space;
  const Vector &u;
  double least_diffusion;
  Accuracy accuracy;
};

/// The risk in one cell.
struct Outcome
{
  Position by_direction{}, place{};
  bool is_undecided = false;

  double sum() const { return by_direction[0] + by_direction[1] + by_direction[2]; }
};

class CellSearch
{
public:
  CellSearch(const Context &context, const Subject &subject, const CellPolynomials::Tables &tables)
    : context(context), subject(subject), cell(tables, context.u),
      quadrature(context.problem, context.space,
                 tables.face ? context.space.on_faces[*tables.face] : context.space.in_cells)
  {
  }

  /// A risk below `negligible` is not looked into.
  Outcome run(const CellIndex index, const double negligible)
  {
    cell.reinit(index);
    const HiddenVariation::Finding whole = examine(cell.interior);
    if (whole.hidden == 0)
      return {};
    observe(index);
    std::vector<Part> parts = {assess(cell.interior, whole, whole.direction)};
    if (parts[0].possible == 0)
      return {};

    double checkpoint = infinity;
    for (std::size_t splits = 0; splits < budget; ++splits)
    {
      double possible = 0, shown = 0, settled = 0;
      for (const Part &part : parts)
      {
        possible += part.possible;
        shown += part.shown;
        settled += part.possible == 0 ? part.shown : 0;
      }
      // Along a curve, bisection gains little. Once the feature has shown, the mesh may as well be
      // cut.
      const bool stalls = splits % 16 == 0 &&
                          possible > 0.5 * std::exchange(checkpoint, possible) &&
                          shown > 0.01 * possible;
      if (possible <= std::max(negligible, settled) || stalls)
        break;
      const auto worst =
        std::max_element(parts.begin(), parts.end(),
                         [](const Part &a, const Part &b) { return a.possible < b.possible; });
      const std::array<SubBox, 2> halves = worst->box.halves(worst->direction);
      const unsigned int direction = worst->direction;
      *worst = assess(halves[0], examine(halves[0]), direction);
      parts.push_back(assess(halves[1], examine(halves[1]), direction));
    }
    return conclude(parts);
  }

private:
  struct Part
  {
    SubBox box;
    /// The directions across which it may hide something, and in which its samples vary.
    unsigned int direction, shown_direction;
    /// The risk that its samples show, and that it may hide.
    double shown, possible;
  };

  HiddenVariation::Finding examine(const SubBox &box) const
  {
    const TensorPolynomial::Degrees degrees = cell.with_degree(HiddenVariation::grid_degree);
    return subject.datum.examine(degrees, cell.samples(TensorPolynomial::nodes(degrees, box)));
  }

  /// Finds what the quadrature points see: the best polynomial of the elements' degree, how far
  /// the values are from it, and the decay that damps a disturbance.
  void observe(const CellIndex index)
  {
    const Space &space = context.space;
    const Points &points = quadrature.tabulation.points;
    const Equation &equation = context.problem.equation;
    Field field = quadrature.field();
    quadrature.reinit_for_sources(Batch(index, index + 1), context.u);
    equation.source_slope(quadrature, field);
    decay = std::max(0., -Range::of(field).upper);
    if (subject.role == Role::flux)
    {
      equation.wall_slope(subject.wall->id, quadrature, field);
      wall_decay = std::max(0., -Range::of(field).upper);
    }
    subject.datum.evaluate(quadrature, field);
    std::vector<double> values(points.list.size());
    for (std::size_t q = 0; q < values.size(); ++q)
      values[q] = field[q * lanes];

    const TensorPolynomial::Degrees degrees = cell.with_degree(space.degree);
    std::vector<double> fitted;
    if (space.mesh.shape == Shape::triangle && !points.face)
      fitted = fit_on_triangle(points, values);
    else
    {
      const auto n =
        static_cast<unsigned int>(points.face ? space.degree + 2 : points.lines[0].size());
      picture = TensorPolynomial::fit(degrees, n, values);
      fitted = picture.at(TensorPolynomial::gauss_points(degrees, n));
    }
    seen = Range::of(values);
    band = 0;
    for (std::size_t q = 0; q < values.size(); ++q)
      band = std::fmax(band, seen_factor * std::abs(values[q] - fitted[q]));
  }

  /// Sets the picture, and returns its values at the points.
  std::vector<double> fit_on_triangle(const Points &points, const std::vector<double> &values)
  {
    const unsigned int degree = context.space.degree;
    const SmallMatrix basis = triangle_table(degree, points, 2);
    SmallMatrix column(values.size(), 1);
    column.entries = values;
    const SmallMatrix coefficients = least_squares(basis, points.weights) * column;
    const Points nodes = reference_points(context.space.mesh, {},
                                          {lobatto_rule(degree), lobatto_rule(degree), Rule()});
    picture = {cell.with_degree(degree), (triangle_table(degree, nodes, 2) * coefficients).entries};
    return (basis * coefficients).entries;
  }

  Part assess(const SubBox &box, const HiddenVariation::Finding &finding,
              const unsigned int last_direction) const
  {
    const TensorPolynomial::Degrees degrees = cell.with_degree(HiddenVariation::grid_degree);
    const std::vector<double> expected = picture.at(TensorPolynomial::nodes(degrees, box));
    TensorPolynomial difference{degrees, expected};
    for (std::size_t i = 0; i < expected.size(); ++i)
      difference.values[i] = std::isfinite(finding.values[i]) ? finding.values[i] - expected[i] : 0;
    const Range differences = Range::of(difference.values);
    const double gap = differences.magnitude();

    // Inside a plateau, only the way that led there tells which cut would find it.
    const unsigned int across =
      differences.width() > 0.5 * gap ? difference.steepest_direction() : last_direction;
    Part part{box,
              finding.hidden > 0 && degrees[finding.direction] > 0 ? finding.direction : across,
              across, risk(box, gap, Range::of(finding.values).lower), 0};
    // In a sliver as thin as rounding, the samples have the last word.
    const bool can_split =
      degrees[part.direction] > 0 &&
      box.width(part.direction) >
        std::max(finding.hidden == infinity ? 1e-8 : 1e-14, cell.interior.lower[part.direction]);
    const double reach = std::max(finding.range.upper - Range::of(expected).lower,
                                  Range::of(expected).upper - finding.range.lower);
    if (finding.hidden > 0 && can_split)
      part.possible =
        finding.hidden == infinity
          ? infinity
          : risk(box, std::min(reach, finding.hidden + (box.width(part.direction) < 0.9 ? gap : 0)),
                 finding.range.lower);
    return part;
  }

  /// The share of the accuracy that it takes if, on a box, the datum is off by `gap` and falls to
  /// `least`.
  double risk(const SubBox &box, const double gap, const double least) const
  {
    double excess = std::max(0., gap - band);
    // A poor conductor is unseen beside a rough coefficient too, if it is poorer than all that was
    // seen.
    if (subject.role == Role::diffusion && least < 0.3 * seen.lower)
      excess = std::max(excess, std::min(gap, seen.lower - least));
    if (!(excess > 0))
      return 0;

    Range extents = Range::empty();
    for (unsigned int k = 0; k < 3; ++k)
      if (cell.lengths[k] > 0)
        extents = extents.hull(cell.lengths[k] * box.width(k));
    const Accuracy &allowed = context.accuracy;
    const double epsilon = context.problem.epsilon, measure = cell.measure(box),
                 a = epsilon * context.least_diffusion;
    // The flow through a unit area that raises u by one, around a patch of this size.
    const double conductance =
      std::sqrt(a * decay) +
      a / std::min(context.problem.domain.diameter(),
                   context.space.mesh.dim == 1 ? infinity : 3 * extents.upper);
    double share = 0;
    switch (subject.role)
    {
      case Role::wall_value: share = excess / allowed.value; break;
      case Role::flux:
        share =
          excess * std::max(measure / allowed.flow, 1 / (conductance + wall_decay) / allowed.value);
        break;
      case Role::source:
        share = excess *
                std::max(measure / allowed.flow,
                         extents.lower / (decay * extents.lower + 2 * conductance) / allowed.value);
        break;
      case Role::diffusion:
        // The flux that crosses an insulator needs a steeper slope there, by the contrast.
        const double contrast = std::max(1., seen.lower / std::max(least, 1e-16 * seen.lower));
        share = excess * contrast * cell.steepness *
                std::max(epsilon * cell.steepness * measure / allowed.energy,
                         extents.lower / std::max(seen.upper, excess) / allowed.value);
    }
    return std::isnan(share) ? 0 : std::min(share, 1e100);
  }

  Outcome conclude(const std::vector<Part> &parts) const
  {
    Outcome outcome;
    const auto risk_of = [](const Part &part)
    { return part.possible < infinity ? std::max(part.possible, part.shown) : part.shown; };
    const Part *worst = parts.data();
    for (const Part &part : parts)
    {
      // A wall value acts by its largest error, and the other data by their integrals.
      double &entry =
        outcome
          .by_direction[part.shown > 0.5 * risk_of(part) ? part.shown_direction : part.direction];
      entry =
        subject.role == Role::wall_value ? std::max(entry, risk_of(part)) : entry + risk_of(part);
      outcome.is_undecided = outcome.is_undecided || part.possible == infinity;
      worst = std::max(part.possible, part.shown) > std::max(worst->possible, worst->shown) ? &part
                                                                                            : worst;
    }
    outcome.place = cell.position(worst->box);
    return outcome;
  }

  const Context &context;
  const Subject &subject;
  CellPolynomials cell;
  FluxValues quadrature;
  TensorPolynomial picture;
  Range seen;
  double band = 0, decay = 0, wall_decay = 0;
};

/// Lists the cells from `begin` to `end` on which intervals cannot show the datum to be tame.
/// Neighbours in the list are neighbours in space, so most are cleared many at a time.
void list_suspects(const Context &context, const Subject &subject, const std::size_t begin,
                   const std::size_t end, std::vector<CellIndex> &suspects)
{
  const FlatMesh &mesh = context.space.mesh;
  const DofMap &dofs = context.space.dofs;
  Box box = context.problem.domain.box;
  if (subject.wall != nullptr)
    box = context.problem.domain.walls.at(subject.wall->id).box;
  std::array<Range, 4> around = {Range::empty(), Range::empty(), Range::empty(), Range::empty()};
  for (std::size_t i = begin; i < end; ++i)
  {
    const CellIndex cell = subject.cell(i);
    for (unsigned int node = 0; node < mesh.nodes_per_cell && subject.datum.depends_on_position();
         ++node)
      for (unsigned int k = 0; k < mesh.dim; ++k)
        around[k] = around[k].hull(mesh.node(cell, node)[k]);
    for (unsigned int node = 0; node < dofs.per_cell && subject.datum.depends_on(Variable::u);
         ++node)
      around[3] =
        around[3].hull(context.u.begin()[dofs.indices[std::size_t(cell) * dofs.per_cell + node]]);
  }
  for (unsigned int v = 0; v < around.size(); ++v)
    if (around[v].is_bounded())
    {
      // Polynomials bulge beyond their nodes.
      const double margin = v == 3 || mesh.mapping_degree > 1 ? 0.05 * around[v].width() : 0;
      box[v] = {around[v].lower - margin, around[v].upper + margin};
    }
  if (begin == end || subject.datum.is_tame(box))
    return;
  if (end - begin == 1)
    return suspects.push_back(subject.cell(begin));
  list_suspects(context, subject, begin, (begin + end) / 2, suspects);
  list_suspects(context, subject, (begin + end) / 2, end, suspects);
}

std::vector<Subject> list_subjects(const Equation &equation, const FlatMesh &mesh)
{
  std::vector<Subject> subjects = {
    {"Problem/Reaction", Role::source, equation.source_datum(), nullptr},
    {"Problem/Diffusion", Role::diffusion, equation.diffusion_datum(), nullptr}};
  for (const FlatMesh::Wall &wall : mesh.walls)
    if (const Equation::WallTraits &traits = equation.wall(wall.id);
        mesh.dim > 1 && !traits.constant_value)
      subjects.push_back({traits.is_dirichlet ? "Problem/Dirichlet" : "Problem/Flux",
                          traits.is_dirichlet ? Role::wall_value : Role::flux,
                          equation.wall_datum(wall.id), &wall});
  return subjects;
}
} // namespace

UnseenData find_unseen_data(const Problem &problem, const Space &space, const Vector &u,
                            const double least_diffusion, const Accuracy &accuracy)
{
  u.update_ghost_values();
  const FlatMesh &mesh = space.mesh;
  const Context context{problem, space, u, least_diffusion, accuracy};
  UnseenData result;
  result.risk = {mesh.dim, std::vector<double>(mesh.n_owned * mesh.dim)};
  double largest = 0;
  for (const Subject &subject : list_subjects(problem.equation, mesh))
  {
    std::vector<CellIndex> suspects;
    list_suspects(context, subject, 0,
                  subject.wall == nullptr ? mesh.n_owned : subject.wall->n_owned, suspects);
    if (suspects.empty())
      continue;
    const CellPolynomials::Tables tables(
      space, subject.wall == nullptr ? std::nullopt : std::optional(subject.wall->face),
      subject.datum);
    const double negligible = 0.1 / static_cast<double>(suspects.size() * ranks::count());
    std::vector<Outcome> outcomes(suspects.size());
    parallel_ranges(suspects.size(), 8,
                    [&](const std::size_t begin, const std::size_t end)
                    {
                      CellSearch search(context, subject, tables);
                      for (std::size_t i = begin; i < end; ++i)
                        outcomes[i] = search.run(suspects[i], negligible);
                    });
    for (std::size_t i = 0; i < suspects.size(); ++i)
    {
      const Outcome &outcome = outcomes[i];
      for (unsigned int k = 0; k < mesh.dim; ++k)
        result.risk.squares[std::size_t(suspects[i]) * mesh.dim + k] += outcome.by_direction[k];
      const auto describe = [&]
      { return subject.key + " near " + to_text(outcome.place, mesh.dim); };
      if (outcome.sum() > largest)
        std::tie(largest, result.worst) = std::pair(outcome.sum(), describe());
      if (outcome.is_undecided && result.undecided.empty())
        result.undecided = describe();
    }
  }
  result.total =
    ranks::sum(std::accumulate(result.risk.squares.begin(), result.risk.squares.end(), 0.));
  result.worst = ranks::first_text(largest == ranks::max(largest) ? result.worst : "");
  result.undecided = ranks::first_text(result.undecided);
  return result;
}
} // namespace fixfem
