! sagrada for Fortran 2018. Compile it with your program, and link with the C library.
!
! Each function returns a status: SAGRADA_OK, or else sagrada_error_message() says why. Blanks at
! the end of a string do not count. sagrada.h has the rules for ownership and threads.
module sagrada
  use, intrinsic :: iso_c_binding
  implicit none
  private

  public :: sagrada_error_message, sagrada_set, sagrada_open, sagrada_at, sagrada_free, sagrada_get
  public :: sagrada_payload, sagrada_matrix, sagrada_locate, sagrada_thickness, sagrada_field
  public :: sagrada_bits, sagrada_on_warning, sagrada_warning_handler
  public :: sagrada_get_table, sagrada_shape, sagrada_column_name, sagrada_column, sagrada_cell, sagrada_find

  integer, parameter, public :: SAGRADA_OK = 0, SAGRADA_FAILED = 1, SAGRADA_BAD_ARGUMENT = 2, &
    SAGRADA_BUFFER_TOO_SMALL = 3, SAGRADA_NOT_FOUND = 4, SAGRADA_GAP = 5, SAGRADA_UNREACHABLE = 6

  type, public :: sagrada_options
    type(c_ptr) :: handle = c_null_ptr
  end type

  type, public :: sagrada_detector
    type(c_ptr) :: handle = c_null_ptr
  end type

  type, public :: sagrada_snapshot
    type(c_ptr) :: handle = c_null_ptr
  end type

  type, bind(c) :: text_view
    type(c_ptr) :: data
    integer(c_size_t) :: size
  end type

  type, public :: sagrada_table
    type(c_ptr) :: handle = c_null_ptr
  end type

  ! One value of a row's key, as in sagrada_key_part(4) or sagrada_key_part(text="left").
  type, public :: sagrada_key_part
    integer(c_int64_t) :: number = 0
    character(:), allocatable :: text
  end type

  type, bind(c) :: key_part
    type(c_ptr) :: text
    integer(c_int64_t) :: number
  end type

  type, bind(c) :: column_heading
    type(text_view) :: name
    integer(c_int) :: column_type
  end type

  type, bind(c) :: location
    logical(c_bool) :: is_inside
    type(text_view) :: volume, material
    real(c_double) :: local(3)
  end type

  ! At keys as text, or at a time in ns.
  interface sagrada_at
    module procedure at_keys, at_time
  end interface

  interface sagrada_free
    module procedure free_options, free_detector, free_snapshot, free_table
  end interface

  ! Points an array at a column where it lies. It lasts as long as the table, and must not be changed.
  interface sagrada_column
    module procedure column_doubles, column_integers
  end interface

  ! The row, counted from 1, that has a key: an array of integers, or one of sagrada_key_part.
  interface sagrada_find
    module procedure find_default_integers, find_integers, find_parts
  end interface

  ! A parameter, by the type of the last argument. Lists and strings are allocated.
  interface sagrada_get
    module procedure get_double, get_integer, get_doubles, get_integers, get_text
  end interface

  ! Fortran has no unsigned integers, so this gives a mask, or a list of them, as its 64 bits.
  interface sagrada_bits
    module procedure get_unsigned, get_unsigneds
  end interface

  abstract interface
    subroutine sagrada_warning_handler(code, message)
      character(*), intent(in) :: code, message
    end subroutine
  end interface

  procedure(sagrada_warning_handler), pointer :: warning_handler => null()

  ! Each is spelt out: gfortran 12 loses `value` where procedures share an abstract interface.
  interface
    type(c_ptr) function c_error_message() bind(c, name="sagrada_error_message")
      import
    end function

    integer(c_size_t) function c_strlen(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function

    type(c_ptr) function c_options_new() bind(c, name="sagrada_options_new")
      import
    end function

    integer(c_int) function c_options_set(options, name, value) bind(c, name="sagrada_options_set")
      import
      type(c_ptr), value :: options
      character(c_char), intent(in) :: name(*), value(*)
    end function

    integer(c_int) function c_open(path, options, result) bind(c, name="sagrada_open")
      import
      character(c_char), intent(in) :: path(*)
      type(c_ptr), value :: options
      type(c_ptr), intent(inout) :: result
    end function

    integer(c_int) function c_at(detector, keys, result) bind(c, name="sagrada_at")
      import
      type(c_ptr), value :: detector
      character(c_char), intent(in) :: keys(*)
      type(c_ptr), intent(inout) :: result
    end function

    integer(c_int) function c_at_time(detector, time, result) bind(c, name="sagrada_at_time")
      import
      type(c_ptr), value :: detector
      integer(c_int64_t), value :: time
      type(c_ptr), intent(inout) :: result
    end function

    integer(c_int) function c_payload(snapshot, path, buffer, capacity, size) bind(c, name="sagrada_get_payload")
      import
      type(c_ptr), value :: snapshot, buffer
      character(c_char), intent(in) :: path(*)
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(inout) :: size
    end function

    integer(c_int) function c_matrix(snapshot, element, matrix) bind(c, name="sagrada_matrix")
      import
      type(c_ptr), value :: snapshot
      character(c_char), intent(in) :: element(*)
      real(c_double), intent(inout) :: matrix(4, 3)
    end function

    integer(c_int) function c_thickness(snapshot, start, end, radiation, interaction) bind(c, name="sagrada_thickness")
      import
      type(c_ptr), value :: snapshot
      real(c_double), intent(in) :: start(3), end(3)
      real(c_double), intent(inout) :: radiation
      real(c_double), intent(inout), optional :: interaction
    end function

    subroutine c_options_free(handle) bind(c, name="sagrada_options_free")
      import
      type(c_ptr), value :: handle
    end subroutine

    subroutine c_detector_free(handle) bind(c, name="sagrada_detector_free")
      import
      type(c_ptr), value :: handle
    end subroutine

    subroutine c_snapshot_free(handle) bind(c, name="sagrada_snapshot_free")
      import
      type(c_ptr), value :: handle
    end subroutine

    integer(c_int) function c_get_double(snapshot, path, name, value) bind(c, name="sagrada_get_double")
      import
      type(c_ptr), value :: snapshot, value
      character(c_char), intent(in) :: path(*), name(*)
    end function

    integer(c_int) function c_get_integer(snapshot, path, name, value) bind(c, name="sagrada_get_integer")
      import
      type(c_ptr), value :: snapshot, value
      character(c_char), intent(in) :: path(*), name(*)
    end function

    integer(c_int) function c_get_unsigned(snapshot, path, name, value) bind(c, name="sagrada_get_unsigned")
      import
      type(c_ptr), value :: snapshot, value
      character(c_char), intent(in) :: path(*), name(*)
    end function

    integer(c_int) function c_get_integers(snapshot, path, name, buffer, capacity, size) bind(c, name="sagrada_get_integers")
      import
      type(c_ptr), value :: snapshot, buffer
      character(c_char), intent(in) :: path(*), name(*)
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(inout) :: size
    end function

    integer(c_int) function c_get_unsigneds(snapshot, path, name, buffer, capacity, size) bind(c, name="sagrada_get_unsigneds")
      import
      type(c_ptr), value :: snapshot, buffer
      character(c_char), intent(in) :: path(*), name(*)
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(inout) :: size
    end function

    subroutine c_on_warning(handler, data) bind(c, name="sagrada_on_warning")
      import
      type(c_funptr), value :: handler
      type(c_ptr), value :: data
    end subroutine

    integer(c_int) function c_get_doubles(snapshot, path, name, buffer, capacity, size) bind(c, name="sagrada_get_doubles")
      import
      type(c_ptr), value :: snapshot, buffer
      character(c_char), intent(in) :: path(*), name(*)
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(inout) :: size
    end function

    integer(c_int) function c_get_text(snapshot, path, name, buffer, capacity, size) bind(c, name="sagrada_get_text")
      import
      type(c_ptr), value :: snapshot, buffer
      character(c_char), intent(in) :: path(*), name(*)
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(inout) :: size
    end function

    integer(c_int) function c_get_table(snapshot, path, result) bind(c, name="sagrada_get_table")
      import
      type(c_ptr), value :: snapshot
      character(c_char), intent(in) :: path(*)
      type(c_ptr), intent(inout) :: result
    end function

    subroutine c_table_free(handle) bind(c, name="sagrada_table_free")
      import
      type(c_ptr), value :: handle
    end subroutine

    integer(c_int) function c_row_count(table, result) bind(c, name="sagrada_table_row_count")
      import
      type(c_ptr), value :: table
      integer(c_size_t), intent(inout) :: result
    end function

    integer(c_int) function c_column_count(table, result) bind(c, name="sagrada_table_column_count")
      import
      type(c_ptr), value :: table
      integer(c_size_t), intent(inout) :: result
    end function

    integer(c_int) function c_column(table, index, result) bind(c, name="sagrada_table_column")
      import
      type(c_ptr), value :: table, result
      integer(c_size_t), value :: index
    end function

    integer(c_int) function c_table_doubles(table, column, result) bind(c, name="sagrada_table_doubles")
      import
      type(c_ptr), value :: table
      character(c_char), intent(in) :: column(*)
      type(c_ptr), intent(inout) :: result
    end function

    integer(c_int) function c_table_integers(table, column, result) bind(c, name="sagrada_table_integers")
      import
      type(c_ptr), value :: table
      character(c_char), intent(in) :: column(*)
      type(c_ptr), intent(inout) :: result
    end function

    integer(c_int) function c_table_text(table, column, row, result) bind(c, name="sagrada_table_text")
      import
      type(c_ptr), value :: table, result
      character(c_char), intent(in) :: column(*)
      integer(c_size_t), value :: row
    end function

    integer(c_int) function c_find(table, key, count, result) bind(c, name="sagrada_table_find")
      import
      type(c_ptr), value :: table
      integer(c_int64_t), intent(in) :: key(*)
      integer(c_size_t), value :: count
      integer(c_size_t), intent(inout) :: result
    end function

    integer(c_int) function c_find_parts(table, key, count, result) bind(c, name="sagrada_table_find_parts")
      import
      type(c_ptr), value :: table
      type(key_part), intent(in) :: key(*)
      integer(c_size_t), value :: count
      integer(c_size_t), intent(inout) :: result
    end function

    integer(c_int) function c_locate(snapshot, point, result) bind(c, name="sagrada_locate")
      import
      type(c_ptr), value :: snapshot, result
      real(c_double), intent(in) :: point(3)
    end function

    integer(c_int) function c_locate_element(snapshot, point, result) bind(c, name="sagrada_locate_element")
      import
      type(c_ptr), value :: snapshot, result
      real(c_double), intent(in) :: point(3)
    end function

    integer(c_int) function c_field(snapshot, point, result) bind(c, name="sagrada_field")
      import
      type(c_ptr), value :: snapshot, result
      real(c_double), intent(in) :: point(3)
    end function
  end interface

contains

  function for_c(text)
    character(*), intent(in) :: text
    character(:), allocatable :: for_c
    for_c = trim(text)//c_null_char
  end function

  function from_c(view) result(text)
    type(text_view), intent(in) :: view
    character(:), allocatable :: text
    character(c_char), pointer :: letters(:)
    call c_f_pointer(view%data, letters, [view%size])
    allocate (character(view%size) :: text)
    if (view%size > 0) text = transfer(letters, text)
  end function

  function sagrada_error_message() result(text)
    character(:), allocatable :: text
    text = from_c(text_view(c_error_message(), c_strlen(c_error_message())))
  end function

  ! Sends all warnings to a subroutine of yours; with no argument, to the standard error again.
  subroutine sagrada_on_warning(handler)
    procedure(sagrada_warning_handler), optional :: handler
    if (present(handler)) then
      warning_handler => handler
      call c_on_warning(c_funloc(forward_warning), c_null_ptr)
    else
      call c_on_warning(c_null_funptr, c_null_ptr)
    end if
  end subroutine

  recursive subroutine forward_warning(code, message, data) bind(c, name="sagrada_fortran_warning")
    type(c_ptr), value :: code, message, data
    ! The library hands back the null that it was given.
    if (c_associated(data)) return
    call warning_handler(from_c(text_view(code, c_strlen(code))), from_c(text_view(message, c_strlen(message))))
  end subroutine

  ! Does what the command's flag `--name value` does.
  integer function sagrada_set(options, name, value) result(status)
    type(sagrada_options), intent(inout) :: options
    character(*), intent(in) :: name, value
    if (.not. c_associated(options%handle)) options%handle = c_options_new()
    status = c_options_set(options%handle, for_c(name), for_c(value))
  end function

  integer function sagrada_open(path, options, detector) result(status)
    character(*), intent(in) :: path
    type(sagrada_options), intent(in) :: options
    type(sagrada_detector), intent(out) :: detector
    status = c_open(for_c(path), options%handle, detector%handle)
  end function

  integer function at_keys(detector, keys, snapshot) result(status)
    type(sagrada_detector), intent(in) :: detector
    character(*), intent(in) :: keys
    type(sagrada_snapshot), intent(out) :: snapshot
    status = c_at(detector%handle, for_c(keys), snapshot%handle)
  end function

  integer function at_time(detector, time, snapshot) result(status)
    type(sagrada_detector), intent(in) :: detector
    integer(c_int64_t), intent(in) :: time
    type(sagrada_snapshot), intent(out) :: snapshot
    status = c_at_time(detector%handle, time, snapshot%handle)
  end function

  subroutine free_options(options)
    type(sagrada_options), intent(inout) :: options
    call c_options_free(options%handle)
    options%handle = c_null_ptr
  end subroutine

  subroutine free_detector(detector)
    type(sagrada_detector), intent(inout) :: detector
    call c_detector_free(detector%handle)
    detector%handle = c_null_ptr
  end subroutine

  subroutine free_snapshot(snapshot)
    type(sagrada_snapshot), intent(inout) :: snapshot
    call c_snapshot_free(snapshot%handle)
    snapshot%handle = c_null_ptr
  end subroutine

  integer function get_double(snapshot, path, name, value) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    character(*), intent(in) :: path, name
    real(c_double), intent(inout), target :: value
    status = c_get_double(snapshot%handle, for_c(path), for_c(name), c_loc(value))
  end function

  integer function get_integer(snapshot, path, name, value) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    character(*), intent(in) :: path, name
    integer(c_int64_t), intent(inout), target :: value
    status = c_get_integer(snapshot%handle, for_c(path), for_c(name), c_loc(value))
  end function

  integer function get_doubles(snapshot, path, name, values) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    character(*), intent(in) :: path, name
    real(c_double), allocatable, intent(out), target :: values(:)
    integer(c_size_t) :: count
    count = 0
    status = c_get_doubles(snapshot%handle, for_c(path), for_c(name), c_null_ptr, 0_c_size_t, count)
    allocate (values(count))
    if (status /= SAGRADA_BUFFER_TOO_SMALL) return
    status = c_get_doubles(snapshot%handle, for_c(path), for_c(name), c_loc(values), count, count)
  end function

  integer function get_unsigned(snapshot, path, name, value) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    character(*), intent(in) :: path, name
    integer(c_int64_t), intent(inout), target :: value
    status = c_get_unsigned(snapshot%handle, for_c(path), for_c(name), c_loc(value))
  end function

  integer function get_integers(snapshot, path, name, values) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    character(*), intent(in) :: path, name
    integer(c_int64_t), allocatable, intent(out), target :: values(:)
    integer(c_size_t) :: count
    count = 0
    status = c_get_integers(snapshot%handle, for_c(path), for_c(name), c_null_ptr, 0_c_size_t, count)
    allocate (values(count))
    if (status /= SAGRADA_BUFFER_TOO_SMALL) return
    status = c_get_integers(snapshot%handle, for_c(path), for_c(name), c_loc(values), count, count)
  end function

  integer function get_unsigneds(snapshot, path, name, values) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    character(*), intent(in) :: path, name
    integer(c_int64_t), allocatable, intent(out), target :: values(:)
    integer(c_size_t) :: count
    count = 0
    status = c_get_unsigneds(snapshot%handle, for_c(path), for_c(name), c_null_ptr, 0_c_size_t, count)
    allocate (values(count))
    if (status /= SAGRADA_BUFFER_TOO_SMALL) return
    status = c_get_unsigneds(snapshot%handle, for_c(path), for_c(name), c_loc(values), count, count)
  end function

  integer function get_text(snapshot, path, name, text) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    character(*), intent(in) :: path, name
    character(:), allocatable, intent(out) :: text
    character(c_char), allocatable, target :: letters(:)
    integer(c_size_t) :: count
    text = ""
    count = 0
    status = c_get_text(snapshot%handle, for_c(path), for_c(name), c_null_ptr, 0_c_size_t, count)
    if (status /= SAGRADA_BUFFER_TOO_SMALL) return
    allocate (letters(count))
    status = c_get_text(snapshot%handle, for_c(path), for_c(name), c_loc(letters), count, count)
    if (status == SAGRADA_OK) text = from_c(text_view(c_loc(letters), count - 1))
  end function

  integer function sagrada_payload(snapshot, path, bytes) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    character(*), intent(in) :: path
    integer(c_int8_t), allocatable, intent(out), target :: bytes(:)
    integer(c_size_t) :: count
    count = 0
    status = c_payload(snapshot%handle, for_c(path), c_null_ptr, 0_c_size_t, count)
    allocate (bytes(count))
    if (status /= SAGRADA_BUFFER_TOO_SMALL) return
    status = c_payload(snapshot%handle, for_c(path), c_loc(bytes), count, count)
  end function

  ! global = matmul(matrix(:, 1:3), local) + matrix(:, 4)
  integer function sagrada_matrix(snapshot, element, matrix) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    character(*), intent(in) :: element
    real(c_double), intent(inout) :: matrix(3, 4)
    real(c_double) :: rows(4, 3)
    status = c_matrix(snapshot%handle, for_c(element), rows)
    if (status == SAGRADA_OK) matrix = transpose(rows)
  end function

  ! Outside the world the strings are empty.
  integer function sagrada_locate(snapshot, point, volume, material, element, local) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    real(c_double), intent(in) :: point(3)
    character(:), allocatable, intent(inout), optional :: volume, material, element
    real(c_double), intent(inout), optional :: local(3)
    type(location), target :: found
    type(text_view), target :: owner
    status = c_locate(snapshot%handle, point, c_loc(found))
    if (status == SAGRADA_OK .and. present(element)) status = c_locate_element(snapshot%handle, point, c_loc(owner))
    if (status /= SAGRADA_OK) return
    if (present(volume)) volume = from_c(found%volume)
    if (present(material)) material = from_c(found%material)
    if (present(element)) element = from_c(owner)
    if (present(local)) local = found%local
  end function

  integer function sagrada_thickness(snapshot, start, end, radiation_lengths, interaction_lengths) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    real(c_double), intent(in) :: start(3), end(3)
    real(c_double), intent(inout) :: radiation_lengths
    real(c_double), intent(inout), optional :: interaction_lengths
    status = c_thickness(snapshot%handle, start, end, radiation_lengths, interaction_lengths)
  end function

  integer function sagrada_field(snapshot, point, tesla) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    real(c_double), intent(in) :: point(3)
    real(c_double), intent(inout), target :: tesla(3)
    status = c_field(snapshot%handle, point, c_loc(tesla))
  end function

  integer function sagrada_get_table(snapshot, path, table) result(status)
    type(sagrada_snapshot), intent(in) :: snapshot
    character(*), intent(in) :: path
    type(sagrada_table), intent(out) :: table
    status = c_get_table(snapshot%handle, for_c(path), table%handle)
  end function

  subroutine free_table(table)
    type(sagrada_table), intent(inout) :: table
    call c_table_free(table%handle)
    table%handle = c_null_ptr
  end subroutine

  integer function sagrada_shape(table, rows, columns) result(status)
    type(sagrada_table), intent(in) :: table
    integer, intent(inout) :: rows, columns
    integer(c_size_t) :: row_count, column_count
    status = c_row_count(table%handle, row_count)
    if (status == SAGRADA_OK) status = c_column_count(table%handle, column_count)
    if (status /= SAGRADA_OK) return
    rows = int(row_count)
    columns = int(column_count)
  end function

  ! Columns count from 1.
  integer function sagrada_column_name(table, index, name) result(status)
    type(sagrada_table), intent(in) :: table
    integer, intent(in) :: index
    character(:), allocatable, intent(out) :: name
    type(column_heading), target :: heading
    name = ""
    status = c_column(table%handle, int(index - 1, c_size_t), c_loc(heading))
    if (status == SAGRADA_OK) name = from_c(heading%name)
  end function

  integer function column_doubles(table, column, values) result(status)
    type(sagrada_table), intent(in) :: table
    character(*), intent(in) :: column
    real(c_double), pointer, intent(inout) :: values(:)
    type(c_ptr) :: cells
    integer(c_size_t) :: rows
    status = c_row_count(table%handle, rows)
    if (status == SAGRADA_OK) status = c_table_doubles(table%handle, for_c(column), cells)
    if (status == SAGRADA_OK) call c_f_pointer(cells, values, [rows])
  end function

  integer function column_integers(table, column, values) result(status)
    type(sagrada_table), intent(in) :: table
    character(*), intent(in) :: column
    integer(c_int64_t), pointer, intent(inout) :: values(:)
    type(c_ptr) :: cells
    integer(c_size_t) :: rows
    status = c_row_count(table%handle, rows)
    if (status == SAGRADA_OK) status = c_table_integers(table%handle, for_c(column), cells)
    if (status == SAGRADA_OK) call c_f_pointer(cells, values, [rows])
  end function

  ! One cell of a column of text. Rows count from 1.
  integer function sagrada_cell(table, column, row, text) result(status)
    type(sagrada_table), intent(in) :: table
    character(*), intent(in) :: column
    integer, intent(in) :: row
    character(:), allocatable, intent(out) :: text
    type(text_view), target :: cell
    text = ""
    status = c_table_text(table%handle, for_c(column), int(row - 1, c_size_t), c_loc(cell))
    if (status == SAGRADA_OK) text = from_c(cell)
  end function

  integer function find_integers(table, key, row) result(status)
    type(sagrada_table), intent(in) :: table
    integer(c_int64_t), intent(in) :: key(:)
    integer, intent(inout) :: row
    integer(c_size_t) :: position
    status = c_find(table%handle, key, size(key, kind=c_size_t), position)
    if (status == SAGRADA_OK) row = int(position) + 1
  end function

  integer function find_default_integers(table, key, row) result(status)
    type(sagrada_table), intent(in) :: table
    integer(c_int32_t), intent(in) :: key(:)
    integer, intent(inout) :: row
    status = find_integers(table, int(key, c_int64_t), row)
  end function

  integer function find_parts(table, key, row) result(status)
    type(sagrada_table), intent(in) :: table
    type(sagrada_key_part), intent(in) :: key(:)
    integer, intent(inout) :: row
    type(sagrada_key_part), target :: with_zeros(size(key))
    type(key_part) :: parts(size(key))
    integer(c_size_t) :: position
    integer :: at
    do at = 1, size(key)
      parts(at) = key_part(c_null_ptr, key(at)%number)
      if (.not. allocated(key(at)%text)) cycle
      with_zeros(at)%text = for_c(key(at)%text)
      parts(at)%text = c_loc(with_zeros(at)%text)
    end do
    status = c_find_parts(table%handle, parts, size(key, kind=c_size_t), position)
    if (status == SAGRADA_OK) row = int(position) + 1
  end function
end module
