package raypress;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/** Floats of 4 or 8 bytes. They stay in the file's own bytes, so that a large table is in memory only once. */
final class Coefficients {
    private static final VarHandle FLOATS =
            MethodHandles.byteArrayViewVarHandle(float[].class, ByteOrder.LITTLE_ENDIAN);
    private static final VarHandle DOUBLES =
            MethodHandles.byteArrayViewVarHandle(double[].class, ByteOrder.LITTLE_ENDIAN);

    private final byte[] bytes;
    private final int start;
    private final int width;

    Coefficients(byte[] bytes, int start, int width) {
        this.bytes = bytes;
        this.start = start;
        this.width = width;
    }

    double get(int index) {
        return width == Float.BYTES
                ? (float) FLOATS.get(bytes, start + Float.BYTES * index)
                : (double) DOUBLES.get(bytes, start + Double.BYTES * index);
    }

    /** Adds a multiple of those from {@code first} on to all of {@code total}. */
    void addTo(double[] total, double weight, int first) {
        for (int i = 0; i < total.length; i++) {
            total[i] += weight * get(first + i);
        }
    }
}
