package raypress.orekit;

import java.util.function.DoubleFunction;
import org.hipparchus.CalculusFieldElement;
import org.hipparchus.Field;
import org.hipparchus.analysis.differentiation.Derivative;
import org.hipparchus.geometry.euclidean.threed.FieldVector3D;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.hipparchus.util.Binary64;

/** A vector that is known only in doubles, given first derivatives by central differences and the chain rule. */
final class FirstOrder<T extends CalculusFieldElement<T>> {
    /** One side of a difference that is this many times the other has crossed a jump. */
    private static final double JUMP = 100;

    private final Vector3D value;
    private FieldVector3D<T> sum;

    FirstOrder(Field<T> field, Vector3D value) {
        T zero = field.getZero();
        if (!(zero instanceof Binary64 || zero instanceof Derivative && ((Derivative<?>) zero).getOrder() <= 1)) {
            throw new IllegalArgumentException("a table's force has first derivatives only, and cannot be had in this "
                    + zero.getClass().getSimpleName() + "; use Gradient, another derivative of order 1, or Binary64");
        }
        this.value = value;
        sum = new FieldVector3D<>(field, value);
    }

    /** Adds the dependence on one input. {@code shifted} gives the vector after a change in that input alone. */
    void add(T input, double step, DoubleFunction<Vector3D> shifted) {
        T change = input.subtract(input.getReal());
        if (change.isZero()) {
            return;
        }
        Vector3D ahead = shifted.apply(step).subtract(value);
        Vector3D behind = value.subtract(shifted.apply(-step));
        // A pointing law that flips has no derivative across the flip, so the state's own side serves.
        if (ahead.getNorm() > JUMP * behind.getNorm()) {
            ahead = behind;
        } else if (behind.getNorm() > JUMP * ahead.getNorm()) {
            behind = ahead;
        }
        sum = sum.add(change, ahead.add(behind).scalarMultiply(0.5 / step));
    }

    FieldVector3D<T> result() {
        return sum;
    }
}
