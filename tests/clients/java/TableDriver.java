import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import raypress.Band;
import raypress.Beam;
import raypress.Loads;
import raypress.Pose;
import raypress.Response;
import raypress.ServiceException;
import raypress.Table;
import raypress.TableClient;

/** Uses the package raypress as the tests ask, through its public names alone. */
final class TableDriver {
    private Table table;

    public static void main(String[] arguments) throws IOException {
        Request.serve(new TableDriver()::handle);
    }

    private void handle(Request request) throws Exception {
        switch (request.command) {
            case "read":
                table = read(Path.of(request.text("path")), request.has("as") ? request.text("as") : "path");
                describe(request);
                break;
            case "fetch":
                fetch(request);
                break;
            case "respond":
                respond(request);
                break;
            case "loads":
                loads(request);
                break;
            case "threads":
                threads(request);
                break;
            default:
                throw new UnsupportedOperationException(request.command);
        }
    }

    private static Table read(Path path, String way) throws IOException {
        if (way.equals("stream")) {
            try (InputStream stream = Files.newInputStream(path)) {
                return Table.read(stream);
            }
        }
        if (way.equals("bytes")) {
            byte[] bytes = Files.readAllBytes(path);
            Table read = Table.read(bytes);
            // The table must not notice.
            Arrays.fill(bytes, (byte) 0);
            return read;
        }
        return Table.read(path);
    }

    private void describe(Request request) {
        request.put("name", table.name());
        request.put("joints", String.join("|", table.jointNames()));
        request.put("nodes", String.join("|", table.nodeNames()));
        request.put("radiators", String.join("|", table.radiatorNodes()));
        request.put("bodies", String.join("|", table.trackedBodies()));
        request.put("follows", String.valueOf(table.followsLaws()));
        request.put("mass", table.massKg().stream().toArray());
        request.put("center", table.centerOfMassM());
    }

    private void fetch(Request request) throws Exception {
        URI url = URI.create(request.text("url"));
        TableClient client = request.has("key") || request.has("timeout")
                ? new TableClient(url, request.text("key"),
                        Duration.ofMillis(request.has("timeout") ? (long) (1e3 * request.number("timeout")) : 100_000))
                : new TableClient(url);
        try {
            table = client.fetch(request.text("id"));
            describe(request);
        } catch (ServiceException refusal) {
            request.put("status", String.valueOf(refusal.status()));
            request.put("message", refusal.getMessage());
        }
    }

    private Pose pose(Request request) {
        Map<String, Double> givenDeg = new HashMap<>();
        request.named("joint").forEach((name, angle) -> givenDeg.put(name, angle[0]));
        return table.pose(request.numbers("sun"), givenDeg, request.named("body"));
    }

    private void respond(Request request) {
        Pose pose = pose(request);
        double[] light = request.numbers(request.has("light") ? "light" : "sun");
        Band band = request.has("band") ? Band.valueOf(request.text("band")) : Band.SUNLIGHT;
        Response response = pose.response(light, band);
        request.put("angles", pose.anglesDeg());
        request.put("force", response.forceM2());
        request.put("torque", response.torqueM3());
        request.put("area", response.crossSectionM2());
        request.put("absorbing", response.absorbingAreasM2());
        request.put("jacobian", pose.jacobianM2(light, band));
    }

    private void loads(Request request) {
        List<Beam> beams = new ArrayList<>();
        if (request.has("au")) {
            beams.add(Beam.sunlight(request.numbers("sun"), request.number("au")));
        }
        request.named("beam").values().forEach(row -> beams.add(new Beam(Arrays.copyOf(row, 3), row[3], row[4])));
        Loads loads = pose(request).loads(beams);
        request.put("force", loads.forceN());
        request.put("torque", loads.torqueNM());
        request.put("recoil_force", loads.recoilForceN());
        request.put("recoil_torque", loads.recoilTorqueNM());
        request.put("kelvin", loads.temperaturesK());
    }

    /** Counts the threads that get from one shared pose what a single thread does. */
    private void threads(Request request) throws Exception {
        Pose pose = pose(request);
        Callable<double[][]> work = () -> IntStream.range(0, 300)
                .mapToObj(i -> Beam.sunlight(new double[] {Math.cos(i), Math.sin(i), i % 5 - 2}, 1))
                .map(beam -> pose.loads(List.of(beam)).forceN())
                .toArray(double[][]::new);
        ExecutorService pool = Executors.newFixedThreadPool(4);
        try {
            int agreeing = 0;
            for (Future<double[][]> found : pool.invokeAll(List.of(work, work, work, work))) {
                agreeing += Arrays.deepEquals(found.get(), work.call()) ? 1 : 0;
            }
            request.put("agreeing", agreeing);
        } finally {
            pool.shutdown();
        }
    }
}
