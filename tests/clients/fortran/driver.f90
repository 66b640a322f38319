! Calls the module for test_fortran.py: driver answers|describe|errors TABLE.
program driver
    use, intrinsic :: iso_fortran_env, only: int8, real64
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
    use raypress
    implicit none

    character(4096) :: command, path
    type(raypress_table) :: table

    call get_command_argument(1, command)
    call get_command_argument(2, path)
    call raypress_load(path, table)
    select case (command)
    case ("answers")
        call answers()
    case ("describe")
        call load_from_memory()
        call describe()
    case ("errors")
        call errors()
    case default
        error stop "unknown command"
    end select
    call raypress_free(table)

contains

    ! Reads the counts and the visible fraction, and then for each state the Sun, the given angles and the bodies.
    ! The states are shared among threads.
    subroutine answers()
        integer :: states, given_count, body_count, i
        real(real64) :: visible_fraction
        real(real64), allocatable :: suns(:, :), rows(:, :)
        type(raypress_given_angle), allocatable :: given(:, :)
        type(raypress_body), allocatable :: bodies(:, :)
        read (*, *) states, given_count, body_count, visible_fraction
        allocate (suns(3, states), given(given_count, states), bodies(body_count, states))
        allocate (rows(size(table%joints) + 16 + 2*(size(table%nodes) + 6), states))
        do i = 1, states
            read (*, *) suns(:, i), given(:, i), bodies(:, i)
        end do
        !$omp parallel do num_threads(2)
        do i = 1, states
            call answer(suns(:, i), visible_fraction, given(:, i), bodies(:, i), rows(:, i))
        end do
        do i = 1, states
            print "(*(es26.17e3))", rows(:, i)
        end do
    end subroutine

    ! The heat comes twice: from the Sun's distance, and from the absorbed power.
    subroutine answer(sun, visible_fraction, given, bodies, row)
        real(real64), intent(in) :: sun(3), visible_fraction
        type(raypress_given_angle), intent(in) :: given(:)
        type(raypress_body), intent(in) :: bodies(:)
        real(real64), intent(out) :: row(:)
        real(real64) :: angles_deg(size(table%joints)), jacobian_m2(3, 3), areas_m2(table%radiators, 2)
        real(real64) :: kelvin(2, size(table%nodes)) ! so that each row is an array with gaps
        type(raypress_response) :: response
        type(raypress_recoil) :: recoils(2)
        integer :: i
        call raypress_joint_angles(table, sun, angles_deg, given, bodies)
        call raypress_evaluate(table, sun, visible_fraction, angles_deg, response)
        call raypress_force_jacobian(table, sun, visible_fraction, angles_deg, jacobian_m2)
        call raypress_sunlit_heat(table, sun, 2.0_real64, raypress_sunlight, angles_deg, kelvin(1, :), recoils(1))
        call raypress_absorbing_areas(table, sun, raypress_sunlight, angles_deg, areas_m2)
        call raypress_steady_heat(table, raypress_solar_irradiance_w_m2/4*areas_m2, angles_deg, &
                                  kelvin(2, :), recoils(2))
        row = [angles_deg, response%force_m2, response%torque_m3, response%cross_section_m2, &
               (jacobian_m2(i, :), i=1, 3), (kelvin(i, :), recoils(i)%force_n, recoils(i)%torque_n_m, i=1, 2)]
    end subroutine

    subroutine load_from_memory()
        integer(int8), allocatable :: bytes(:)
        integer :: file, length
        open (newunit=file, file=path, access="stream", status="old", action="read")
        inquire (file, size=length)
        allocate (bytes(length))
        read (file) bytes
        close (file)
        call raypress_load_memory(bytes, table)
    end subroutine

    subroutine describe()
        character(*), parameter :: fields = "(*(g0, :, '|'))"
        integer :: i, found
        print fields, table%name, table%mass_kg, table%center_of_mass_m, table%bands, table%radiators, &
            table%follows_laws
        do i = 1, size(table%joints)
            associate (joint => table%joints(i))
                call raypress_find_joint(table, joint%name//"  ", found)
                print fields, joint%name, found, joint%body, joint%range_deg, joint%driver, joint%followed
            end associate
        end do
        do i = 1, size(table%nodes)
            call raypress_find_node(table, table%nodes(i)%name, found)
            print fields, table%nodes(i)%name, found
        end do
    end subroutine

    subroutine expect(status, expected, holds)
        integer, intent(in) :: status, expected
        logical, intent(in) :: holds
        print "(a)", raypress_message(status)
        if (status /= expected .or. .not. holds) error stop "not the expected error"
    end subroutine

    ! For a table with joints and radiators, one of whose joints tracks another body.
    subroutine errors()
        real(real64), parameter :: sun(3) = [1, 2, 3]
        real(real64) :: angles_deg(size(table%joints)), kelvin(size(table%nodes)), jacobian_m2(3, 3)
        real(real64) :: areas_m2(table%radiators, 2)
        type(raypress_response) :: response
        type(raypress_recoil) :: recoil
        integer :: status, found
        call raypress_joint_angles(table, sun, angles_deg, status=status)
        call expect(status, raypress_error_missing_body, all(ieee_is_nan(angles_deg)))
        call raypress_evaluate(table, sun, raypress_visible, angles_deg, response, status)
        call expect(status, raypress_error_angle, all(ieee_is_nan(response%force_m2)))
        call raypress_joint_angles(table, sun, angles_deg(2:), status=status)
        call expect(status, raypress_error_array_size, .true.)
        angles_deg = 0
        call raypress_force_jacobian(table, 0*sun, raypress_visible, angles_deg, jacobian_m2, status)
        call expect(status, raypress_error_direction, all(ieee_is_nan(jacobian_m2)))
        call raypress_evaluate(table, sun, raypress_visible, angles_deg(2:), response, status)
        call expect(status, raypress_error_array_size, .true.)
        call raypress_absorbing_areas(table, sun, raypress_visible, angles_deg, areas_m2(:, :1), status)
        call expect(status, raypress_error_array_size, .true.)
        areas_m2 = 0
        call raypress_steady_heat(table, transpose(areas_m2), angles_deg, kelvin, recoil, status)
        call expect(status, raypress_error_array_size, all(ieee_is_nan(kelvin)))
        call raypress_sunlit_heat(table, sun, 1.0_real64, raypress_sunlight, angles_deg, kelvin(2:), recoil, status)
        call expect(status, raypress_error_array_size, all(ieee_is_nan(recoil%force_n)))
        call raypress_find_joint(table, "nothing", found, status)
        call expect(status, raypress_error_no_such_joint, found == 0)
        call raypress_load(trim(path)//".missing", table, status)
        call expect(status, raypress_error_file, .not. allocated(table%joints))
        call raypress_evaluate(table, sun, raypress_visible, angles_deg, response, status)
        call expect(status, raypress_error_null, .true.)
    end subroutine

end program
