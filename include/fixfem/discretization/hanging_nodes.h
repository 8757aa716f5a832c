#pragma once

#include <fixfem/discretization/dof_map.h>

namespace fixfem
{
/// The constraints that keep the space continuous across faces between a finer and a coarser cell:
/// each node of the finer side takes the value of the coarser cell's polynomial there.
///
/// DoFTools::make_hanging_node_constraints of deal.II 9.4 does not serve: from degree 3 on it gives
/// a discontinuous space on hexahedra whose faces are not in standard orientation.
DofMap::Hanging find_hanging_nodes(const FlatMesh &mesh, unsigned int degree, const DofMap &dofs);
} // namespace fixfem
