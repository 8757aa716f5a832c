#include <fixfem/expression/extrema.h>
#include <fixfem/expression/function.h>

#include <algorithm>
#include <queue>

namespace fixfem
{
namespace
{
/// Long expressions get fewer boxes, so that a search evaluates about this many nodes.
constexpr std::size_t nodes_for_a_search = 60000, fewest_boxes = 8, most_boxes = 600;
/// A bound this close to a value that was met changes no printed digit.
constexpr double sharp_bound = 1e-5;

/// The middle of a range; on a half-line, a point that moves outwards geometrically.
double middle(const Range &range)
{
  if (range.is_bounded())
    return range.lower / 2 + range.upper / 2;
  if (std::isfinite(range.lower))
    return range.lower + std::max(1., std::abs(range.lower));
  return std::isfinite(range.upper) ? range.upper - std::max(1., std::abs(range.upper)) : 0;
}

class Search
{
public:
  Search(const Expression &expression, const Box &box)
    : function(expression), enclosure(expression), whole(box)
  {
    for (std::size_t v = 0; v < n_variables; ++v)
      if (expression.depends_on(static_cast<Variable>(v)) && box[v].width() > 0)
      {
        free.push_back(v);
        if (expression.may_kink_in(static_cast<Variable>(v)))
          slopes.emplace_back();
        else
          slopes.emplace_back(expression.derivative(static_cast<Variable>(v)));
      }
    const std::vector<Expression> nodes = expression.postorder();
    budget = std::clamp<std::size_t>(nodes_for_a_search / nodes.size() / (1 + free.size()),
                                     fewest_boxes, most_boxes);
    has_callable = std::any_of(nodes.begin(), nodes.end(),
                               [](const Expression &part)
                               { return part.node().operation == Operation::callable; });
  }

  template <typename Settled>
  Maximum run(const Settled &settled)
  {
    add(whole);
    for (std::size_t splits = 0; splits < budget && !settled(result()); ++splits)
    {
      const Part part = parts.top();
      if (part.split_along == n_variables)
        break;
      parts.pop();
      Box low = part.box, high = part.box;
      low[part.split_along].upper = high[part.split_along].lower =
        middle(part.box[part.split_along]);
      if (part.split_along == static_cast<std::size_t>(Variable::region))
        high[Variable::region].lower =
          1 + (low[Variable::region].upper = std::floor(low[Variable::region].upper));
      add(low);
      add(high);
    }
    take_waiting_samples();
    return result();
  }

  /// Where the largest value was met.
  ByVariable<double> best{};

private:
  struct Part
  {
    Box box;
    double bound;
    std::size_t split_along;
    /// Among equal bounds the oldest part goes first, so that the samples spread over the box.
    std::size_t age;

    bool operator<(const Part &other) const
    {
      return bound < other.bound || (bound == other.bound && age > other.age);
    }
  };

  Maximum result() const { return {attained, std::max(attained, parts.top().bound)}; }

  void sample(const Box &box)
  {
    for (const double side : {0., -1., 1.})
    {
      ByVariable<double> point{};
      for (std::size_t v = 0; v < n_variables; ++v)
      {
        const double end = side < 0 ? box[v].lower : box[v].upper;
        point[v] = side != 0 && std::isfinite(end) ? end : middle(box[v]);
      }
      if (has_callable)
        waiting.push_back(point);
      else
        meet(point, function(point));
    }
    if (waiting.size() > n_parts)
      take_waiting_samples();
  }

  void meet(const ByVariable<double> &point, const double value)
  {
    if (value > attained)
    {
      attained = value;
      best = point;
    }
  }

  void take_waiting_samples()
  {
    if (waiting.empty())
      return;
    const std::size_t n = waiting.size();
    std::vector<double> columns(n_variables * n), values(n);
    Arguments arguments{};
    for (std::size_t v = 0; v < n_variables; ++v)
    {
      arguments[v] = &columns[v * n];
      for (std::size_t i = 0; i < n; ++i)
        columns[v * n + i] = waiting[i][v];
    }
    function.evaluate(arguments, values.data(), n);
    for (std::size_t i = 0; i < n; ++i)
      meet(waiting[i], values[i]);
    waiting.clear();
  }

  /// Bounds the expression on a box, directly and by the mean value theorem. Where it is monotone
  /// in a variable, the box shrinks to the face that holds the maximum.
  void add(Box box)
  {
    const std::optional<Range> direct = enclosure(box);
    Box centre = box;
    double spread = 0, largest_share = 0;
    std::size_t split_along = n_variables;
    for (std::size_t i = 0; i < free.size(); ++i)
    {
      Range &range = box[free[i]];
      const Range slope = direct && slopes[i] && range.width() > 0
                            ? (*slopes[i])(box).value_or(Range::whole())
                            : Range::whole();
      if (slope.lower >= 0 && std::isfinite(range.upper))
        range.lower = range.upper;
      else if (slope.upper <= 0 && std::isfinite(range.lower))
        range.upper = range.lower;
      centre[free[i]] = {middle(range), middle(range)};
      if (range.width() == 0)
        continue;

      const double change =
        slope.magnitude() > 0 ? slope.magnitude() * range.width() * (0.5 + 1e-9) : 0;
      spread += change;
      // Variables without a finite measure of their effect take turns.
      const double share = std::isfinite(change)
                             ? change
                             : 1e300 * (1 + static_cast<double>((n_parts / 2 + i) % free.size()));
      if (share >= largest_share)
      {
        largest_share = share;
        split_along = free[i];
      }
    }

    double bound = direct.value_or(Range::whole()).upper;
    if (const auto value = std::isfinite(spread) && direct ? enclosure(centre) : std::nullopt)
      bound = std::min(bound, spread == 0 ? value->upper
                                          : std::nextafter(value->upper + spread, infinity));
    sample(box);
    parts.push({box, bound, split_along, n_parts++});
  }

  Function function;
  Enclosure enclosure;
  Box whole;
  std::vector<std::size_t> free;
  std::vector<std::optional<Enclosure>> slopes;
  std::priority_queue<Part> parts;
  std::size_t budget = 0, n_parts = 0;
  double attained = -infinity;

  /// One call of a callable may cost as much as a thousand points, and its search goes on to the
  /// end of the budget. So its samples wait for each other, in lists of growing length.
  bool has_callable = false;
  std::vector<ByVariable<double>> waiting;
};
} // namespace

Maximum maximize(const Expression &expression, const Box &box)
{
  return Search(expression, box)
    .run(
      [](const Maximum &m) {
        return m.attained == infinity || m.bound <= m.attained + sharp_bound * std::abs(m.attained);
      });
}

bool is_provably_non_positive(const Expression &expression, const Box &box)
{
  return Search(expression, box)
           .run([](const Maximum &m) { return m.bound <= 0 || m.attained > 0; })
           .bound <= 0;
}

std::optional<ByVariable<double>> find_point_above(const Expression &expression, const Box &box,
                                                   const double level)
{
  Search search(expression, box);
  const Maximum found =
    search.run([&](const Maximum &m) { return m.bound <= level || m.attained > level; });
  return found.attained > level ? std::optional(search.best) : std::nullopt;
}

Extremes extremes(const Expression &expression, const Box &box)
{
  const Maximum above = maximize(expression, box), below = maximize(-expression, box);
  return {{-below.attained, above.attained}, {-below.bound, above.bound}};
}
} // namespace fixfem
