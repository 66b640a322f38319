/**
 * Reads and evaluates raypress tables, with nothing but the JDK. Start at {@link raypress.Table}.
 *
 * <p>A vector is three doubles in the body frame. A direction points from the spacecraft to the light or the body,
 * and may have any length. Torque is about the frame's origin. Arrays are copied both ways.
 */
package raypress;
