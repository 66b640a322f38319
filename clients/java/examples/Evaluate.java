import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import raypress.Band;
import raypress.Beam;
import raypress.Loads;
import raypress.Pose;
import raypress.Table;

/** Prints what sunlight from one direction does to a table's spacecraft: {@code java Evaluate.java FILE}. */
public final class Evaluate {
    public static void main(String[] arguments) throws IOException {
        Table table = Table.read(Path.of(arguments[0]));
        double[] toSun = {1, 0, 0.5};
        Pose pose = table.pose(toSun);
        double[] forceM2 = pose.response(toSun, Band.SUNLIGHT).forceM2();
        Loads loads = pose.loads(List.of(Beam.sunlight(toSun, 1.0)));
        System.out.println("Force per unit of pressure, in m^2: " + Arrays.toString(forceM2));
        System.out.println("Force at 1 au with heat, in N: " + Arrays.toString(loads.forceN()));
    }
}
