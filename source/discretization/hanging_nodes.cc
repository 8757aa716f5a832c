#include <fixfem/discretization/basis.h>
#include <fixfem/discretization/hanging_nodes.h>

#include <deal.II/lac/affine_constraints.h>

namespace fixfem
{
namespace
{
/// A node of the finer cell, as a combination of nodes of the coarser one.
struct NodeRule
{
  unsigned int node;
  std::vector<std::pair<unsigned int, double>> terms;
};

double shape_value(const Points &nodes, const unsigned int degree, const unsigned int i,
                   const Position &point)
{
  if (nodes.shape == Shape::triangle)
    return triangle_shape_function(degree, i, point).first;
  double value = 1;
  for (unsigned int k = 0; k < nodes.dim && value != 0; ++k)
    value *= lagrange(nodes.lines[k], i / power(degree + 1, k) % (degree + 1), point[k])[0];
  return value;
}

std::vector<NodeRule> node_rules(const FlatMesh &mesh, const FlatMesh::Faces &faces,
                                 const unsigned int degree)
{
  const Points nodes = Points::nodes(mesh.shape, mesh.dim, degree);
  const std::vector<unsigned int> &corners = face_corners(mesh.shape, mesh.dim, faces.face);
  std::vector<NodeRule> rules;
  for (const unsigned int node : nodes.on(faces.face))
  {
    Position point = faces.corners_in_other[0];
    for (unsigned int j = 1; j < mesh.dim; ++j)
    {
      const Position origin = reference_corner(corners[0]),
                     edge = reference_corner(corners[j]) - origin;
      point = point + dot(nodes.list[node] - origin, edge) / dot(edge, edge) *
                        (faces.corners_in_other[j] - faces.corners_in_other[0]);
    }
    NodeRule &rule = rules.emplace_back(NodeRule{node, {}});
    for (const unsigned int master : nodes.on(faces.other_face))
      if (const double weight = shape_value(nodes, degree, master, point); std::abs(weight) > 1e-14)
        rule.terms.emplace_back(master, weight);
  }
  return rules;
}
} // namespace

DofMap::Hanging find_hanging_nodes(const FlatMesh &mesh, const unsigned int degree,
                                   const DofMap &dofs)
{
  dealii::AffineConstraints<double> constraints;
  for (const FlatMesh::Faces &faces : mesh.faces)
    for (const NodeRule &rule :
         mesh.is_hanging(faces) ? node_rules(mesh, faces, degree) : std::vector<NodeRule>())
      for (std::size_t i = 0; i < faces.cells.size(); ++i)
      {
        const DofIndex dof = dofs.indices[std::size_t(faces.cells[i]) * dofs.per_cell + rule.node];
        const DofIndex *const masters = &dofs.indices[std::size_t(faces.others[i]) * dofs.per_cell];
        if (dof == masters[rule.terms[0].first] || constraints.is_constrained(dof))
          continue;
        constraints.add_line(dof);
        for (const auto &[master, weight] : rule.terms)
          constraints.add_entry(dof, masters[master], weight);
      }
  // Masters that hang themselves are replaced by theirs.
  constraints.close();

  DofMap::Hanging hanging;
  for (const auto &line : constraints.get_lines())
  {
    hanging.rows.push_back(line.index);
    for (const auto &[master, weight] : line.entries)
    {
      hanging.masters.push_back(master);
      hanging.weights.push_back(weight);
    }
    hanging.starts.push_back(hanging.masters.size());
  }
  return hanging;
}
} // namespace fixfem
