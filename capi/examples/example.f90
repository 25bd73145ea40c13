! After `sagrada demo`:
!   gfortran $(pkg-config --variable=fortran_module sagrada) example.f90 $(pkg-config --libs sagrada) && ./a.out
program example
  use, intrinsic :: iso_c_binding, only: c_double, c_int8_t
  use sagrada
  implicit none

  type(sagrada_options) :: options
  type(sagrada_detector) :: detector
  type(sagrada_snapshot) :: snapshot
  real(c_double), parameter :: target(3) = 0, plane(3) = [50, 0, 150], magnet(3) = [0, 0, 1200]
  real(c_double) :: current, matrix(3, 4), radiation_lengths, tesla(3)
  real(c_double), allocatable :: gains(:)
  integer(c_int8_t), allocatable :: payload(:)
  character(:), allocatable :: material, element

  call check(sagrada_set(options, "db", "sagrada-demo/conditions.db"))
  call check(sagrada_open("sagrada-demo", options, detector))
  call check(sagrada_at(detector, "2026-05-01T11:00:00Z", snapshot))
  call sagrada_free(options)
  call sagrada_free(detector)

  call check(sagrada_get(snapshot, "Conditions/Online/Magnet", "Current", current))
  call check(sagrada_get(snapshot, "Conditions/Calibration/Gains", "Gains", gains))
  call check(sagrada_payload(snapshot, "Conditions/Online/Motion", payload))
  call check(sagrada_matrix(snapshot, "Structure/Spectrometer/Tracker/Left/Plane0", matrix))
  call check(sagrada_locate(snapshot, plane, material=material, element=element))
  call check(sagrada_thickness(snapshot, target, plane, radiation_lengths))
  call check(sagrada_field(snapshot, magnet, tesla))
  call sagrada_free(snapshot)

  print '(a, 1x, g0)', "current", current, "gain", gains(6), "x", matrix(1, 4), "payload", size(payload), &
    "material", material, "element", element, "thickness", radiation_lengths, "field", tesla(2)

contains

  subroutine check(status)
    integer, intent(in) :: status
    if (status /= SAGRADA_OK) error stop sagrada_error_message()
  end subroutine
end program
