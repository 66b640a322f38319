! raypress in Fortran 2008, over raypress.c. raypress.h explains each quantity.
!
! Indices count from 1, and trailing blanks in names are ignored. Every procedure that can fail has an optional last
! argument `status`; without it, an error prints its message and stops the program. After an error, real results are
! NaN. The procedures are recursive so that they have no static storage, and threads may share a table.
module raypress
    use, intrinsic :: iso_c_binding
    use, intrinsic :: iso_fortran_env, only: error_unit
    implicit none
    private

    public :: raypress_message, raypress_load, raypress_load_memory, raypress_free
    public :: raypress_find_joint, raypress_find_node, raypress_joint_angles
    public :: raypress_evaluate, raypress_force_jacobian, raypress_absorbing_areas
    public :: raypress_steady_heat, raypress_sunlit_heat

    ! Values of visible_fraction. Any other from 0 to 1 serves too.
    real(c_double), parameter, public :: raypress_visible = 1, raypress_infrared = 0, raypress_sunlight = 0.95_c_double
    real(c_double), parameter, public :: raypress_light_speed_m_s = 299792458, raypress_solar_irradiance_w_m2 = 1361

    integer, parameter, public :: &
        raypress_ok = 0, &
        raypress_error_null = 1, &
        raypress_error_memory = 2, &
        raypress_error_array_size = 3, &
        raypress_error_file = 10, &
        raypress_error_not_a_table = 11, &
        raypress_error_netcdf = 12, &
        raypress_error_version = 13, &
        raypress_error_cut_off = 14, &
        raypress_error_checksum = 15, &
        raypress_error_contents = 16, &
        raypress_error_no_such_joint = 20, &
        raypress_error_no_such_node = 21, &
        raypress_error_direction = 22, &
        raypress_error_visible_fraction = 23, &
        raypress_error_distance = 24, &
        raypress_error_power = 25, &
        raypress_error_angle = 30, &
        raypress_error_coupled = 31, &
        raypress_error_followed = 32, &
        raypress_error_missing_body = 33, &
        raypress_error_given_twice = 34, &
        raypress_error_long_chain = 35, &
        raypress_error_trapped_heat = 40, &
        raypress_error_not_converged = 41, &
        raypress_error_overflow = 42

    ! A name has at most 200 characters, of up to four bytes each in UTF-8.
    integer, parameter :: name_length = 800
    real(c_double), parameter :: nan = transfer(int(z'7FF8000000000000', c_int64_t), 1.0_c_double)

    type, public :: raypress_joint
        character(:), allocatable :: name
        character(:), allocatable :: body ! the one that it tracks: "sun", another name, or "" for none
        real(c_double) :: range_deg(2) = 0
        integer :: driver = 0 ! the joint that it is coupled to, or 0
        logical :: followed = .false. ! whether the table holds it only at the angles of its law
    end type

    type, public :: raypress_node
        character(:), allocatable :: name
    end type

    ! Its public parts are copies, for reading. A copy of a table shares its memory, so free only one of them.
    type, public :: raypress_table
        type(c_ptr), private :: handle = c_null_ptr
        integer, private :: joint_count = 0, radiator_count = 0, node_count = 0
        character(:), allocatable :: name
        real(c_double) :: mass_kg = 0 ! 0 if it is not known
        real(c_double) :: center_of_mass_m(3) = 0
        integer :: bands = 0, radiators = 0
        logical :: follows_laws = .false. ! if so, it is for sunlight alone
        type(raypress_joint), allocatable :: joints(:)
        type(raypress_node), allocatable :: nodes(:)
    end type

    type, public :: raypress_given_angle
        character(name_length) :: joint
        real(c_double) :: angle_deg
    end type

    type, public :: raypress_body
        character(name_length) :: name
        real(c_double) :: direction(3)
    end type

    type, public, bind(c) :: raypress_response
        real(c_double) :: force_m2(3), torque_m3(3), cross_section_m2
    end type

    type, public, bind(c) :: raypress_recoil
        real(c_double) :: force_n(3), torque_n_m(3)
    end type

    type, bind(c) :: c_info
        type(c_ptr) :: name
        real(c_double) :: mass_kg, center_of_mass_m(3)
        integer(c_int) :: bands, joints, radiators, nodes, follows_laws
    end type

    type, bind(c) :: c_joint
        type(c_ptr) :: name, body
        real(c_double) :: range_deg(2)
        integer(c_int) :: driver, followed
    end type

    type, bind(c) :: c_given_angle
        type(c_ptr) :: joint
        real(c_double) :: angle_deg
    end type

    type, bind(c) :: c_body
        type(c_ptr) :: name
        real(c_double) :: direction(3)
    end type

    ! C writes no result after an error, so results are inout here and keep their NaN.
    interface
        pure integer(c_size_t) function c_strlen(text) bind(c, name="strlen")
            import
            type(c_ptr), value :: text
        end function

        pure type(c_ptr) function c_message(status) bind(c, name="raypress_message")
            import
            integer(c_int), value :: status
        end function

        integer(c_int) function c_load(path, table) bind(c, name="raypress_load")
            import
            character(kind=c_char), intent(in) :: path(*)
            type(c_ptr), intent(out) :: table
        end function

        integer(c_int) function c_load_memory(bytes, count, table) bind(c, name="raypress_load_memory")
            import
            integer(c_int8_t), intent(in) :: bytes(*)
            integer(c_size_t), value :: count
            type(c_ptr), intent(out) :: table
        end function

        subroutine c_free(table) bind(c, name="raypress_free")
            import
            type(c_ptr), value :: table
        end subroutine

        integer(c_int) function c_describe(table, info) bind(c, name="raypress_describe")
            import
            type(c_ptr), value :: table
            type(c_info), intent(out) :: info
        end function

        integer(c_int) function c_describe_joint(table, place, joint) bind(c, name="raypress_describe_joint")
            import
            type(c_ptr), value :: table
            integer(c_int), value :: place
            type(c_joint), intent(out) :: joint
        end function

        integer(c_int) function c_node_name(table, place, name) bind(c, name="raypress_node_name")
            import
            type(c_ptr), value :: table
            integer(c_int), value :: place
            type(c_ptr), intent(out) :: name
        end function

        integer(c_int) function c_find_joint(table, name, place) bind(c, name="raypress_find_joint")
            import
            type(c_ptr), value :: table
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int), intent(inout) :: place
        end function

        integer(c_int) function c_find_node(table, name, place) bind(c, name="raypress_find_node")
            import
            type(c_ptr), value :: table
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int), intent(inout) :: place
        end function

        integer(c_int) function c_joint_angles(table, sun, given, given_count, bodies, body_count, angles_deg) &
            bind(c, name="raypress_joint_angles")
            import
            type(c_ptr), value :: table
            real(c_double), intent(in) :: sun(3)
            type(c_given_angle), intent(in) :: given(*)
            type(c_body), intent(in) :: bodies(*)
            integer(c_int), value :: given_count, body_count
            real(c_double), intent(inout) :: angles_deg(*)
        end function

        integer(c_int) function c_evaluate(table, direction, visible_fraction, angles_deg, response) &
            bind(c, name="raypress_evaluate")
            import
            type(c_ptr), value :: table
            real(c_double), intent(in) :: direction(3), angles_deg(*)
            real(c_double), value :: visible_fraction
            type(raypress_response), intent(inout) :: response
        end function

        integer(c_int) function c_force_jacobian(table, direction, visible_fraction, angles_deg, jacobian_m2) &
            bind(c, name="raypress_force_jacobian")
            import
            type(c_ptr), value :: table
            real(c_double), intent(in) :: direction(3), angles_deg(*)
            real(c_double), value :: visible_fraction
            real(c_double), intent(inout) :: jacobian_m2(3, 3)
        end function

        integer(c_int) function c_absorbing_areas(table, direction, visible_fraction, angles_deg, areas_m2) &
            bind(c, name="raypress_absorbing_areas")
            import
            type(c_ptr), value :: table
            real(c_double), intent(in) :: direction(3), angles_deg(*)
            real(c_double), value :: visible_fraction
            real(c_double), intent(inout) :: areas_m2(*)
        end function

        integer(c_int) function c_steady_heat(table, absorbed_w, angles_deg, temperatures_k, recoil) &
            bind(c, name="raypress_steady_heat")
            import
            type(c_ptr), value :: table
            real(c_double), intent(in) :: absorbed_w(*), angles_deg(*)
            real(c_double), intent(inout) :: temperatures_k(*)
            type(raypress_recoil), intent(inout) :: recoil
        end function

        integer(c_int) function c_sunlit_heat(table, sun, sun_distance_au, visible_fraction, angles_deg, &
                                              temperatures_k, recoil) bind(c, name="raypress_sunlit_heat")
            import
            type(c_ptr), value :: table
            real(c_double), intent(in) :: sun(3), angles_deg(*)
            real(c_double), value :: sun_distance_au, visible_fraction
            real(c_double), intent(inout) :: temperatures_k(*)
            type(raypress_recoil), intent(inout) :: recoil
        end function
    end interface

contains

    ! ---- Text and errors ----

    ! Its length is not deferred, since gfortran keeps such a result's length in static storage.
    recursive function text_at(pointer) result(text)
        type(c_ptr), intent(in) :: pointer
        character(c_strlen(pointer)) :: text
        character(kind=c_char), pointer :: letters(:)
        call c_f_pointer(pointer, letters, [len(text)])
        text = transfer(letters, text)
    end function

    ! The cause of a status, and its cure.
    recursive function raypress_message(status) result(message)
        integer, intent(in) :: status
        character(c_strlen(c_message(int(status, c_int)))) :: message
        message = text_at(c_message(int(status, c_int)))
    end function

    recursive subroutine report(code, status)
        integer(c_int), intent(in) :: code
        integer, intent(out), optional :: status
        if (present(status)) then
            status = code
        else if (code /= raypress_ok) then
            write (error_unit, "(2a)") "raypress: ", raypress_message(int(code))
            error stop 1
        end if
    end subroutine

    ! C cannot see the size of an array, so it is checked here.
    pure recursive integer(c_int) function checked(table, angles_deg, others_fit)
        type(raypress_table), intent(in) :: table
        real(c_double), intent(in) :: angles_deg(:)
        logical, intent(in) :: others_fit
        checked = raypress_ok
        if (size(angles_deg) /= table%joint_count .or. .not. others_fit) checked = raypress_error_array_size
        if (.not. c_associated(table%handle)) checked = raypress_error_null
    end function

    ! ---- Loading ----

    ! What the table held before is freed.
    recursive subroutine raypress_load(path, table, status)
        character(*), intent(in) :: path
        type(raypress_table), intent(inout) :: table
        integer, intent(out), optional :: status
        integer(c_int) :: code
        call raypress_free(table)
        code = c_load(trim(path)//c_null_char, table%handle)
        if (code == raypress_ok) call describe(table)
        call report(code, status)
    end subroutine

    recursive subroutine raypress_load_memory(bytes, table, status)
        integer(c_int8_t), intent(in) :: bytes(:)
        type(raypress_table), intent(inout) :: table
        integer, intent(out), optional :: status
        integer(c_int) :: code
        call raypress_free(table)
        code = c_load_memory(bytes, size(bytes, kind=c_size_t), table%handle)
        if (code == raypress_ok) call describe(table)
        call report(code, status)
    end subroutine

    ! It accepts a table that is not loaded.
    recursive subroutine raypress_free(table)
        type(raypress_table), intent(inout) :: table
        call c_free(table%handle)
        table = raypress_table()
    end subroutine

    recursive subroutine describe(table)
        type(raypress_table), intent(inout) :: table
        type(c_info) :: info
        type(c_joint) :: joint
        type(c_ptr) :: name
        integer(c_int) :: i
        call report(c_describe(table%handle, info))
        table%joint_count = info%joints
        table%radiator_count = info%radiators
        table%node_count = info%nodes
        table%name = text_at(info%name)
        table%mass_kg = info%mass_kg
        table%center_of_mass_m = info%center_of_mass_m
        table%bands = info%bands
        table%radiators = info%radiators
        table%follows_laws = info%follows_laws /= 0
        allocate (table%joints(info%joints), table%nodes(info%nodes))
        do i = 1, info%joints
            call report(c_describe_joint(table%handle, i - 1_c_int, joint))
            table%joints(i)%name = text_at(joint%name)
            table%joints(i)%body = text_at(joint%body)
            table%joints(i)%range_deg = joint%range_deg
            table%joints(i)%driver = joint%driver + 1
            table%joints(i)%followed = joint%followed /= 0
        end do
        do i = 1, info%nodes
            call report(c_node_name(table%handle, i - 1_c_int, name))
            table%nodes(i)%name = text_at(name)
        end do
    end subroutine

    ! After an error the index is 0.
    recursive subroutine raypress_find_joint(table, name, index, status)
        type(raypress_table), intent(in) :: table
        character(*), intent(in) :: name
        integer, intent(out) :: index
        integer, intent(out), optional :: status
        integer(c_int) :: place
        place = -1
        call report(c_find_joint(table%handle, trim(name)//c_null_char, place), status)
        index = place + 1
    end subroutine

    recursive subroutine raypress_find_node(table, name, index, status)
        type(raypress_table), intent(in) :: table
        character(*), intent(in) :: name
        integer, intent(out) :: index
        integer, intent(out), optional :: status
        integer(c_int) :: place
        place = -1
        call report(c_find_node(table%handle, trim(name)//c_null_char, place), status)
        index = place + 1
    end subroutine

    ! ---- Joint angles ----

    ! A joint has the angle that is given, else that of its coupling or its law, else the allowed one nearest to 0.
    recursive subroutine raypress_joint_angles(table, sun, angles_deg, given, bodies, status)
        type(raypress_table), intent(in) :: table
        real(c_double), intent(in) :: sun(3)
        real(c_double), intent(out) :: angles_deg(:)
        type(raypress_given_angle), intent(in), optional :: given(:)
        type(raypress_body), intent(in), optional :: bodies(:)
        integer, intent(out), optional :: status
        integer(c_int) :: code, given_count, body_count, i
        given_count = 0
        body_count = 0
        if (present(given)) given_count = size(given, kind=c_int)
        if (present(bodies)) body_count = size(bodies, kind=c_int)
        angles_deg = nan
        code = checked(table, angles_deg, .true.)
        block
            character(kind=c_char), target :: names(name_length + 1, given_count + body_count)
            type(c_given_angle) :: c_given(given_count)
            type(c_body) :: c_bodies(body_count)
            do i = 1, given_count
                call terminate(given(i)%joint, names(:, i))
                c_given(i) = c_given_angle(c_loc(names(1, i)), given(i)%angle_deg)
            end do
            do i = 1, body_count
                call terminate(bodies(i)%name, names(:, given_count + i))
                c_bodies(i) = c_body(c_loc(names(1, given_count + i)), bodies(i)%direction)
            end do
            if (code == raypress_ok) &
                code = c_joint_angles(table%handle, sun, c_given, given_count, c_bodies, body_count, angles_deg)
        end block
        call report(code, status)
    end subroutine

    pure recursive subroutine terminate(name, letters)
        character(*), intent(in) :: name
        character(kind=c_char), intent(out) :: letters(:)
        integer :: i, length
        length = len_trim(name)
        do i = 1, length
            letters(i) = name(i:i)
        end do
        letters(length + 1) = c_null_char
    end subroutine

    ! ---- Light. angles_deg has the angle of every joint, and so no elements for a rigid table. ----

    recursive subroutine raypress_evaluate(table, direction, visible_fraction, angles_deg, response, status)
        type(raypress_table), intent(in) :: table
        real(c_double), intent(in) :: direction(3), visible_fraction, angles_deg(:)
        type(raypress_response), intent(out) :: response
        integer, intent(out), optional :: status
        integer(c_int) :: code
        response = raypress_response(nan, nan, nan)
        code = checked(table, angles_deg, .true.)
        if (code == raypress_ok) code = c_evaluate(table%handle, direction, visible_fraction, angles_deg, response)
        call report(code, status)
    end subroutine

    ! jacobian_m2(i, j) is the derivative of force_m2(i) by component j of the unit direction.
    recursive subroutine raypress_force_jacobian(table, direction, visible_fraction, angles_deg, jacobian_m2, status)
        type(raypress_table), intent(in) :: table
        real(c_double), intent(in) :: direction(3), visible_fraction, angles_deg(:)
        real(c_double), intent(out) :: jacobian_m2(3, 3)
        integer, intent(out), optional :: status
        real(c_double) :: by_rows(3, 3)
        integer(c_int) :: code
        by_rows = nan
        code = checked(table, angles_deg, .true.)
        if (code == raypress_ok) code = c_force_jacobian(table%handle, direction, visible_fraction, angles_deg, by_rows)
        jacobian_m2 = transpose(by_rows)
        call report(code, status)
    end subroutine

    ! areas_m2(radiators, 2) has the visible part of the beam in its first column, and the infrared in its second.
    recursive subroutine raypress_absorbing_areas(table, direction, visible_fraction, angles_deg, areas_m2, status)
        type(raypress_table), intent(in) :: table
        real(c_double), intent(in) :: direction(3), visible_fraction, angles_deg(:)
        real(c_double), intent(out) :: areas_m2(:, :)
        integer, intent(out), optional :: status
        integer(c_int) :: code
        areas_m2 = nan
        code = checked(table, angles_deg, all(shape(areas_m2) == [table%radiator_count, 2]))
        if (code == raypress_ok) &
            code = c_absorbing_areas(table%handle, direction, visible_fraction, angles_deg, areas_m2)
        call report(code, status)
    end subroutine

    ! ---- Heat ----

    ! absorbed_w(radiators, 2) is the sum of irradiance times absorbing areas over all beams.
    recursive subroutine raypress_steady_heat(table, absorbed_w, angles_deg, temperatures_k, recoil, status)
        type(raypress_table), intent(in) :: table
        real(c_double), intent(in) :: absorbed_w(:, :), angles_deg(:)
        real(c_double), intent(out) :: temperatures_k(:)
        type(raypress_recoil), intent(out) :: recoil
        integer, intent(out), optional :: status
        integer(c_int) :: code
        temperatures_k = nan
        recoil = raypress_recoil(nan, nan)
        code = checked(table, angles_deg, all(shape(absorbed_w) == [table%radiator_count, 2]) &
                       .and. size(temperatures_k) == table%node_count)
        if (code == raypress_ok) code = c_steady_heat(table%handle, absorbed_w, angles_deg, temperatures_k, recoil)
        call report(code, status)
    end subroutine

    recursive subroutine raypress_sunlit_heat(table, sun, sun_distance_au, visible_fraction, angles_deg, &
                                              temperatures_k, recoil, status)
        type(raypress_table), intent(in) :: table
        real(c_double), intent(in) :: sun(3), sun_distance_au, visible_fraction, angles_deg(:)
        real(c_double), intent(out) :: temperatures_k(:)
        type(raypress_recoil), intent(out) :: recoil
        integer, intent(out), optional :: status
        integer(c_int) :: code
        temperatures_k = nan
        recoil = raypress_recoil(nan, nan)
        code = checked(table, angles_deg, size(temperatures_k) == table%node_count)
        if (code == raypress_ok) code = c_sunlit_heat(table%handle, sun, sun_distance_au, visible_fraction, &
                                                      angles_deg, temperatures_k, recoil)
        call report(code, status)
    end subroutine

end module
