#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/mesh/axis.h>

namespace fixfem
{
void separate_axis(CoarseMesh &mesh)
{
  const Domain domain = mesh.domain();
  const double rounding = Domain::axis_rounding * domain.diameter();
  BoundaryId unused = 0;
  for (const auto &[id, wall] : domain.walls)
  {
    for (const BoundaryId group : domain.groups_of(id))
      unused = std::max({unused, id + 1, group + 1});
    if (wall.box[0].lower < -rounding)
      throw InputError("Problem/Coordinates",
                       "x is the radius and cannot be negative, but the mesh reaches x = " +
                         to_text(domain.box[0].lower) + ". Mesh only the half with x >= 0.");
  }

  std::map<BoundaryId, BoundaryId> on_axis;
  for (const CoarseMesh::BoundaryFace &face : mesh.boundary_faces())
    if (mesh.point(face.cell, mesh.face_centre(face.face))[0] <= rounding &&
        domain.walls.at(face.id).box[0].upper > rounding)
    {
      const BoundaryId id = on_axis.emplace(face.id, unused + on_axis.size()).first->second;
      mesh.boundary[mesh.face_key(face.cell, face.face)] = id;
      mesh.shared_walls[id] = domain.groups_of(face.id);
    }
}
} // namespace fixfem
