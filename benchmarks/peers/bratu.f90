! Bratu's problem on the interval for AUTO-07p, as a system for u and its slope.
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer :: ndim, icp(*), ijac
  double precision :: u(ndim), par(*), f(ndim), dfdu(*), dfdp(*)
  f = [u(2), -par(1) * exp(u(1))]
end subroutine

subroutine stpnt(ndim, u, par, x)
  integer :: ndim
  double precision :: u(ndim), par(*), x
  u = 0
  par(1) = 0
end subroutine

subroutine bcnd(ndim, par, icp, nbc, left, right, fb, ijac, dbc)
  integer :: ndim, icp(*), nbc, ijac
  double precision :: par(*), left(ndim), right(ndim), fb(nbc), dbc(*)
  fb = [left(1), right(1)]
end subroutine

! AUTO prints eleven digits, so a second parameter holds the later ones. The third ends the branch.
subroutine pvls(ndim, u, par)
  integer :: ndim
  double precision :: u(ndim), par(*)
  double precision, external :: getp
  par(2) = par(1) - 3.5138d0
  par(3) = getp('MAX', 1, u)
end subroutine

subroutine icnd
end subroutine

subroutine fopt
end subroutine
