"""Physical constants, in SI."""

LIGHT_SPEED_M_S = 299_792_458.0
STEFAN_BOLTZMANN_W_M2_K4 = 5.670374419e-8
AU_M = 149_597_870_700.0
SOLAR_IRRADIANCE_W_M2 = 1361.0

# Solar absorptances are measured from 300 to 2400 nm, which holds this share of sunlight (Carnahan and Schaub).
VISIBLE_FRACTION = 0.95
