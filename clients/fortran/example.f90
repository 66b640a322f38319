! The push of sunlight on a spacecraft at 1.5 au, and that of its own heat. Give it the path of a binary table.
program example
    use, intrinsic :: iso_fortran_env, only: real64
    use raypress
    implicit none

    real(real64), parameter :: sun(3) = [0.6_real64, 0.1_real64, 0.8_real64], distance_au = 1.5_real64
    real(real64), parameter :: pressure_pa = raypress_solar_irradiance_w_m2/distance_au**2/raypress_light_speed_m_s
    character(4096) :: path
    type(raypress_table) :: table
    type(raypress_response) :: response
    type(raypress_recoil) :: recoil
    real(real64), allocatable :: angles_deg(:), temperatures_k(:)
    integer :: i

    ! With no status argument, an error prints its message and stops the program.
    call get_command_argument(1, path)
    call raypress_load(path, table)
    allocate (angles_deg(size(table%joints)), temperatures_k(size(table%nodes)))

    call raypress_joint_angles(table, sun, angles_deg)
    call raypress_evaluate(table, sun, raypress_sunlight, angles_deg, response)
    call raypress_sunlit_heat(table, sun, distance_au, raypress_sunlight, angles_deg, temperatures_k, recoil)

    print "(a, 3es15.6, a)", "sunlight:", pressure_pa*response%force_m2, " N"
    print "(a, 3es15.6, a)", "heat:", recoil%force_n, " N"
    do i = 1, size(table%nodes)
        print "(2a, f0.3, a)", table%nodes(i)%name, ": ", temperatures_k(i), " K"
    end do
    call raypress_free(table)
end program
