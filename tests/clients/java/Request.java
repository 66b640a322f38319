import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.StringJoiner;
import java.util.stream.Collectors;

/** One line from jvm.py, and its answer. */
final class Request {
    interface Handler {
        void handle(Request request) throws Exception;
    }

    final String command;
    private final Map<String, String> fields = new LinkedHashMap<>();
    private final StringJoiner answer = new StringJoiner("\t");

    private Request(String line) {
        String[] parts = line.split("\t");
        command = parts[0];
        Arrays.stream(parts).skip(1).map(part -> part.split("=", 2)).forEach(pair -> fields.put(pair[0], pair[1]));
    }

    static void serve(Handler handler) throws IOException {
        BufferedReader in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        PrintStream out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
        for (String line = in.readLine(); line != null; line = in.readLine()) {
            Request request = new Request(line);
            try {
                handler.handle(request);
            } catch (Exception | Error error) {
                request.put("error", error.getClass().getSimpleName() + ": " + error.getMessage());
            }
            out.println(request.answer);
        }
    }

    boolean has(String key) {
        return fields.containsKey(key);
    }

    String text(String key) {
        return fields.get(key);
    }

    double[] numbers(String key) {
        return Arrays.stream(text(key).replace("nan", "NaN").replace("inf", "Infinity").split(","))
                .mapToDouble(Double::parseDouble).toArray();
    }

    double number(String key) {
        return numbers(key)[0];
    }

    /** The fields whose keys are like {@code prefix:name}, by name. */
    Map<String, double[]> named(String prefix) {
        return fields.keySet().stream().filter(key -> key.startsWith(prefix + ":"))
                .collect(Collectors.toMap(key -> key.substring(prefix.length() + 1), this::numbers));
    }

    void put(String key, String text) {
        answer.add(key + "=" + text.replaceAll("[\\t\\r\\n]", " "));
    }

    void put(String key, double... values) {
        put(key, Arrays.stream(values).mapToObj(Double::toString).collect(Collectors.joining(",")));
    }

    void put(String key, double[][] rows) {
        put(key, Arrays.stream(rows).flatMapToDouble(Arrays::stream).toArray());
    }
}
