#include <fixfem/base/errors.h>
#include <fixfem/base/foreign.h>
#include <fixfem/base/polynomials.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/rounding.h>
#include <fixfem/linear/eigenpairs.h>

#include <arpack/arpack.h>

#include <numeric>
#include <random>

namespace fixfem
{
namespace
{
/// The eigenvalues of the padding, relative to the map's own: too small ever to be among the
/// wanted.
constexpr double padding_eigenvalue = 1e-7;
/// Rounding leaves a zero eigenvalue far below this part of the largest.
constexpr double rounded_zero = 1e-9;
/// Basis vectors beyond twice the wanted ones save restarts when few are wanted.
constexpr a_int spare_vectors = 10;

/// The map on plain arrays, the same on all ranks. ARPACK stops if a map has too low a rank, so
/// further entries follow, each with a small eigenvalue of its own.
class PaddedMap
{
public:
  PaddedMap(const DofMap &dofs, const FunctionMap &map, const std::size_t padding)
    : size(dofs.n_global() + padding), dofs(dofs), map(map),
      first(dofs.partitioner->local_range().first)
  {
  }

  Vector to_function(const double *const entries) const
  {
    Vector function = dofs.make_vector();
    std::copy_n(entries + first, dofs.n_owned(), function.begin());
    dofs.zero_fixed(function);
    dofs.distribute(function);
    return function;
  }

  void apply(const double *const in, double *const out)
  {
    const Vector function = to_function(in);
    Vector image = dofs.make_vector();
    map(function, image);
    if (unit == 0)
      unit = std::max(padding_eigenvalue * image.l2_norm() / function.l2_norm(), rounding::tiny);
    std::vector<double> whole(dofs.n_global());
    std::copy(image.begin(), image.end(), &whole[first]);
    ranks::sum(whole);
    if (!std::all_of(whole.begin(), whole.end(),
                     [](const double entry) { return std::isfinite(entry); }))
      throw Divergence("the eigenvalues of F' cannot be computed, because a value is not finite");
    std::copy(whole.begin(), whole.end(), out);
    for (std::size_t i = whole.size(); i < size; ++i)
      out[i] =
        unit * static_cast<double>(size - i) / static_cast<double>(size - whole.size()) * in[i];
  }

  const std::size_t size;

private:
  const DofMap &dofs;
  const FunctionMap &map;
  std::size_t first;
  double unit = 0;
};
} // namespace

std::vector<Eigenpair> all_eigenvalues(const DofMap &dofs, const FunctionMap &map)
{
  PaddedMap plain(dofs, map, 0);
  SmallMatrix transposed(plain.size, plain.size);
  for (std::size_t i = 0; i < plain.size; ++i)
  {
    std::vector<double> unit(plain.size);
    unit[i] = 1;
    plain.apply(unit.data(), &transposed(i, 0));
  }
  std::vector<std::complex<double>> values = transposed.eigenvalues();
  std::stable_sort(values.begin(), values.end(),
                   [](const std::complex<double> a, const std::complex<double> b)
                   { return std::abs(a) > std::abs(b); });
  std::vector<Eigenpair> pairs;
  for (const std::complex<double> value : values)
    if (std::abs(value) > rounded_zero * std::abs(values[0]))
      pairs.push_back({value.real(), {}, value.imag()});
  return pairs;
}

std::vector<Eigenpair> dominant_eigenpairs(const DofMap &dofs, const FunctionMap &map,
                                           const unsigned int count, const Dominant order,
                                           const double accuracy, const unsigned int most_restarts)
{
  if (dofs.n_free() == 0)
    return {};
  const auto wanted = static_cast<a_int>(count), n_basis = 2 * wanted + spare_vectors,
             n_work = 3 * n_basis * (n_basis + 2);
  PaddedMap padded(dofs, map, 2 * n_basis);
  const auto n = static_cast<a_int>(padded.size);
  const char *const which = order == Dominant::by_magnitude ? "LM" : "LR";

  // ARPACK's own start would differ from call to call.
  std::vector<double> start(padded.size), basis(padded.size * n_basis), vectors(3 * padded.size),
    work(n_work);
  std::minstd_rand random;
  for (double &entry : start)
    entry = static_cast<double>(random() % 2001) / 1000 - 1;
  std::array<a_int, 11> options = {1, 0, static_cast<a_int>(most_restarts), 1, 0, 0, 1};
  std::array<a_int, 14> places{};
  a_int request = 0, status = 1;
  // ARPACK keeps the state of its iteration in global variables.
  static std::mutex arpack_mutex;
  const std::lock_guard whole_iteration(arpack_mutex);
  std::unique_lock inside_arpack(foreign_mutex);
  while (true)
  {
    dnaupd_c(&request, "I", n, which, wanted, accuracy, start.data(), n_basis, basis.data(), n,
             options.data(), places.data(), vectors.data(), work.data(), n_work, &status);
    if (std::abs(request) != 1)
      break;
    inside_arpack.unlock();
    padded.apply(&vectors[places[0] - 1], &vectors[places[1] - 1]);
    inside_arpack.lock();
  }
  if (status < 0 || options[4] == 0)
    return {};

  std::vector<a_int> selected(n_basis);
  std::vector<double> real(n_basis), imaginary(n_basis), found(padded.size * (count + 2)),
    scratch(3 * n_basis);
  dneupd_c(1, "A", selected.data(), real.data(), imaginary.data(), found.data(), n, 0, 0,
           scratch.data(), "I", n, which, wanted, accuracy, start.data(), n_basis, basis.data(), n,
           options.data(), places.data(), vectors.data(), work.data(), n_work, &status);
  inside_arpack.unlock();
  std::vector<std::size_t> numbers(status == 0 ? options[4] : 0);
  std::iota(numbers.begin(), numbers.end(), 0);
  const auto rank = [&](const std::size_t i)
  { return order == Dominant::by_magnitude ? std::hypot(real[i], imaginary[i]) : real[i]; };
  std::stable_sort(numbers.begin(), numbers.end(),
                   [&](const std::size_t a, const std::size_t b) { return rank(a) > rank(b); });
  std::vector<Eigenpair> pairs;
  pairs.reserve(numbers.size());
  for (const std::size_t i : numbers)
    pairs.push_back({real[i], padded.to_function(&found[i * padded.size]), imaginary[i]});
  return pairs;
}
} // namespace fixfem
