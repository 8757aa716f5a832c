#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/mesh/axis.h>

namespace fixfem
{
void separate_axis(CoarseMesh &mesh)
{
  const Domain domain = mesh.domain();
  const double rounding = Domain::axis_rounding * domain.diameter();
  for (const auto &[id, wall] : domain.walls)
    if (wall.box[0].lower < -rounding)
      throw InputError("Problem/Coordinates",
                       "x is the radius and cannot be negative, but the mesh reaches x = " +
                         to_text(domain.box[0].lower) + ". Mesh only the half with x >= 0.");
  std::vector<FaceKey> on_axis;
  for (const CoarseMesh::BoundaryFace &face : mesh.boundary_faces())
    if (mesh.point(face.cell, mesh.face_centre(face.face))[0] <= rounding &&
        domain.walls.at(face.id).box[0].upper > rounding)
      on_axis.push_back(mesh.face_key(face.cell, face.face));
  mesh.split_walls(on_axis);
}
} // namespace fixfem
