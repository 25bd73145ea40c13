! The same through the Fortran module.
program tables
  use, intrinsic :: iso_c_binding
  use sagrada
  implicit none
  type(sagrada_options) :: options
  type(sagrada_detector) :: detector
  type(sagrada_snapshot) :: snapshot
  type(sagrada_table) :: table
  type(sagrada_key_part) :: key(2)
  real(c_double), pointer :: gains(:), delays_as_doubles(:)
  integer(c_int64_t), pointer :: delays(:)
  integer(c_int8_t), allocatable :: bytes(:)
  character(:), allocatable :: text
  integer :: rows, columns, column, row, wide_row

  call ok(sagrada_set(options, "db", "c.db"))
  call ok(sagrada_set(options, "tag", "mine"))
  call ok(sagrada_set(options, "base-tag", "prod"))
  call ok(sagrada_open("conddb:", options, detector))
  call ok(sagrada_at(detector, "run:5", snapshot))
  call ok(sagrada_payload(snapshot, "Cables", bytes))
  print "(i0, a)", size(bytes), " bytes"

  call ok(sagrada_get_table(snapshot, "Cables", table))
  call ok(sagrada_shape(table, rows, columns))
  write (*, "(i0, a)", advance="no") rows, " rows of"
  do column = 1, columns
    call ok(sagrada_column_name(table, column, text))
    write (*, "(1x, a)", advance="no") text
  end do
  key(1) = sagrada_key_part(1)
  key(2) = sagrada_key_part(text="right")
  call ok(sagrada_find(table, key, row))
  call ok(sagrada_cell(table, "side", row, text))
  call ok(sagrada_column(table, "gain", gains))
  call ok(sagrada_column(table, "delay", delays))
  call ok(sagrada_column(table, "delay", delays_as_doubles))
  print "(/, a, f5.2, i2, f5.2)", text, gains(row), delays(row), delays_as_doubles(row)
  call sagrada_free(table)

  call ok(sagrada_get_table(snapshot, "Gains", table))
  call ok(sagrada_column(table, "gain", gains))
  call ok(sagrada_find(table, [7], row))
  call ok(sagrada_find(table, [-2_c_int64_t], wide_row))
  print "(f4.2, f5.2)", gains(row), gains(wide_row)
  if (sagrada_find(table, [0], row) /= SAGRADA_NOT_FOUND) error stop "a row that is not there"
contains
  subroutine ok(status)
    integer, intent(in) :: status
    if (status /= SAGRADA_OK) error stop sagrada_error_message()
  end subroutine
end program
