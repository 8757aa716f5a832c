#pragma once

#include <fixfem/adaptive/candidate.h>
#include <fixfem/adaptive/verdict.h>
#include <fixfem/estimation/certificate.h>

namespace fixfem
{
/// A certified bound on an earlier mesh.
struct EarlierBound
{
  double bound;
  std::size_t unknowns;
};

/// Why the certificate of an iterate does not let the run end, if it does not. Where there is no
/// bound the estimate decides. A bound that cannot come down to the tolerance has no remedy.
std::optional<Objection> object_to_bound(const Candidate &candidate, const Certificate &certificate,
                                         const std::optional<EarlierBound> &earlier);
} // namespace fixfem
