using System.Security.Cryptography;
using System.Text;

namespace Espalier.Plugins.Tests;

public sealed class PythonClassTests : IDisposable
{
    private const string Join = "time,node,channel,action\n0,M,news,join\n";

    private readonly Workspace user = new();

    public static TheoryData<string> Examples => ["groupflow", "price", "compact", "learner"];

    public void Dispose() => user.Dispose();

    [Fact]
    public void A_class_has_its_options_sees_the_network_and_hears_of_each_result_and_leave_once()
    {
        var done = Simulate(
            """
            def __init__(self, mu=16.0, k=3, fast=False, tag="a", period=0):
                print("init", mu, k, fast, tag, period)
            def route(self, net, request):
                print(net.time, request, net.graph.nodes["A"], list(net.trees["news"].edges))
                return list("SAM") if request.member == "M" else list("SB")
            def on_result(self, request, outcome):
                print(request.member, outcome)
            def on_leave(self, request):
                print("left", request.member, list(request.tree))
            def close(self):
                print("closed")
            """,
            Join + "2.5,B,news,join\n4,M,news,leave",
            "mine: { mu: 4, k: 5, fast: yes, tag: '007' }",
            "--script --raw");

        Assert.Equal(
            """
            init 4.0 5 True 007 10
            0.0 Request(member='M', stream='news', source='S', rate=4.0, max_delay=20.0, priority=2)
            {'label': 'A', 'entries': 0} []
            M Outcome(admitted=True, cause=None, path=['S', 'A', 'M'])
            2.5 Request(member='B', stream='news', source='S', rate=4.0, max_delay=20.0, priority=2)
            {'label': 'A', 'entries': 1} [('A', 'M'), ('S', 'A')]
            B Outcome(admitted=False, cause='no_room', path=None)
            left M ['S']
            closed
            The report is out/report.html
            """.Split(['\n', ' ']),
            done.Error.Trim().Split(['\n', ' ']));
        Assert.Equal(0, done.Code);
        Assert.Equal(
            [",mine,1,0,news,S,M,4,2,true,,0,S>A>M", ",mine,1,2.5,news,S,B,4,2,false,missed,,"],
            user.Folder.Read("out/joins.csv").Trim().Split('\n').Skip(1));
        Assert.Contains(",mine,1,S,A,10,4,4,40,40\n", user.Folder.Read("out/links.csv"));
    }

    [Fact]
    public void A_functions_keyword_only_parameters_can_be_swept_and_the_report_records_them()
    {
        const string Text = "def route(graph, tree, source, member, rate, max_delay, *, via='A', mu=16.0):\n"
            + "    return ['S', via, 'M']";
        user.Folder.Write("mine.py", Text);
        var done = Run(Join, "sweep: { mine.via: [A, B] }");

        Assert.Equal([100, 0], Means(done, "success"));
        Assert.Contains("mine, timeout: 5 s, period: 10 s, via: B, mu: 16.0", done.Output);
        Assert.Equal(
            Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(Text))),
            done.Json.GetProperty("plugins")[0].GetProperty("sha256").GetString());
        Assert.Contains("unknown key 'nu'; the nearest known key is 'mu'", Run(Join, "mine: { nu: 1 }").Error);
        Assert.Contains("mu: 'high' is not a number", Run(Join, "mine: { mu: high }").Error);
    }

    [Theory]
    [InlineData("nx.DiGraph(['SC', 'CM', 'MN', 'SB'])", "", "S>C C>M M>N")]
    [InlineData("nx.Graph(['CS', 'MC', 'NM'])", "", "S>C C>M M>N")]
    [InlineData("nx.DiGraph(['SC', 'CM', 'MN'])", "--max-delay 20ms", "too_slow")]
    [InlineData("nx.DiGraph(['SB', 'BM', 'MN'])", "", "no_room")]
    [InlineData("nx.DiGraph(['SA', 'AM', 'SC', 'CM', 'MN'])", "", "loop")]
    [InlineData("nx.DiGraph(['MN', 'NM'])", "", "wrong_ends")]
    [InlineData("nx.DiGraph(['SA', 'AM'])", "", "wrong_ends")]
    [InlineData("nx.DiGraph(['SM', 'MN'])", "", "missing_link")]
    public void A_whole_tree_is_checked_and_replaces_the_old_one(string tree, string bound, string result)
    {
        user.Write($"return list('SAM') if member == 'M' else {tree}");
        var done = user.Route("M,N", bound);

        Assert.Equal(result.Contains('>') ? result : "S>A A>M", done.Edges);
        Assert.StartsWith(result, result.Contains('>') ? done.Edges : done.AnswerTo("N"));
    }

    [Theory]
    [InlineData("['SC', 'CM']", 1, 0)]
    [InlineData("['SB', 'BM']", 0, 3)]
    public void A_tree_is_moved_each_period_if_the_new_one_fits(string edges, double reroutes, double refused)
    {
        var done = Simulate(
            $$"""
            def route(self, net, request):
                return list("SAM")
            def reoptimise(self, net):
                return {"news": nx.DiGraph({{edges}})}
            """,
            Join + "7,M,news,leave",
            "mine: { period: 2s }\nsweep: { workload.max_delay: [none] }");

        Assert.Equal((0, reroutes, refused), (done.Code, Means(done, "reroutes")[0], Means(done, "moves_refused")[0]));
    }

    [Theory]
    [InlineData("route = lambda self, net, request: 1 / 0", "raised ZeroDivisionError", 100)]
    [InlineData("route = lambda self, net, request: 7", "returned 7, which is neither", 100)]
    [InlineData("def on_result(self, request, outcome): outcome.reward", "raised AttributeError", 0)]
    [InlineData("def reoptimise(self, net): return {'film': nx.DiGraph()}", "which is no stream", 0)]
    [InlineData("def reoptimise(self, net): return {'news': nx.DiGraph()}", "does not lead from the source to M", 0)]
    [InlineData("def close(self): open('/')", "raised IsADirectoryError", 0)]
    public void A_fault_heads_the_report_and_fails_the_command(string method, string words, double refused)
    {
        var done = Simulate($"route = lambda self, net, request: list('SAM')\n{method}", Join + "11,M,news,leave");

        Assert.Equal((1, refused), (done.Code, Means(done, "refused_fault")[0]));
        Assert.Contains(words, done.Json.GetProperty("faults")[0].GetProperty("first").GetString());
        Assert.Contains("error: The plug-in of mine was at fault 1 time", done.Error);
        Assert.Matches($"</h1>\n<p class=\"alert\".*{words}", user.Folder.Read("out/report.html"));
    }

    [Theory]
    [InlineData("def route(self, net): pass", "it has no method Algorithm.route(self, net, request)")]
    [InlineData("route = print\ndef close(): pass", "it has no method Algorithm.close(self)")]
    [InlineData("route = print\ndef __init__(self, mu): pass", "it gives its option mu no default")]
    public void A_class_of_the_wrong_form_stops_the_command(string methods, string cause) =>
        Assert.Contains(cause, Simulate(methods, Join).Error);

    [Fact]
    public void The_nodes_have_the_attributes_of_the_file()
    {
        user.Folder.Write("net.gml", """
            graph [ node [ id 0 label "Bern" Latitude 46.9 Code "007" ] node [ id 1 ] edge [ source 0 target 1 ] ]
            """);
        user.Write("print(graph.nodes[source])");

        Assert.Contains(
            "{'Code': '007', 'Latitude': 46.9, 'id': 0, 'label': 'Bern', 'entries': 1}",
            user.Run("route net.gml --source Bern --members 1 --plugin mine.py --algorithm mine").Error);
    }

    [Fact]
    public void A_breakpoint_opens_the_debugger_on_the_terminal_and_outlasts_the_timeout()
    {
        user.Folder.Write("quick.yaml", "mine: { timeout: 500ms }");
        user.Write("breakpoint()\nreturn list('SAM')");
        var screen = user.RunOnTerminal(
            "route net.csv --source S --members M --plugin mine.py --algorithm mine --config quick.yaml",
            typed: "import time; time.sleep(3)\np member * 3\nc\n");

        Assert.Contains("'MMM'", screen);
        Assert.Contains("1 of 1 admitted", screen);
    }

    [Theory]
    [MemberData(nameof(Examples))]
    public void Each_example_runs_beside_guided(string name)
    {
        var stem = TestData.InRepository($"examples/algorithms/{name}");
        var done = user.Run("simulate --trials 1 --json --out out", $"{stem}.yaml", "--plugin", $"{stem}.py");

        Assert.True(done.Code == 0, done.Error);
        Assert.All(Means(done, "success", name), share => Assert.InRange(share, 60, 100));
        Assert.Equal(name == "learner", File.Exists(user.Folder.PathOf("learner.json")));
    }

    private static List<double> Means(Finished done, string measure, string series = "mine")
    {
        var means = done.Json.GetProperty("results").EnumerateArray()
            .Where(row => $"{row.GetProperty("measure")}" == measure && $"{row.GetProperty("series")}" == series)
            .Select(row => row.GetProperty("mean").GetDouble()).ToList();
        Assert.NotEmpty(means);
        return means;
    }

    private Finished Simulate(string methods, string trace, string more = "", string flags = "")
    {
        user.Folder.Write("mine.py",
            $"import networkx as nx\nclass Algorithm:\n    {methods.Replace("\n", "\n    ")}\n");
        return Run(trace, more, flags);
    }

    private Finished Run(string trace, string more, string flags = "")
    {
        user.Folder.Write("trace.csv", trace);
        user.Folder.Write("s.yaml", $$"""
            topology: net.csv
            workload: { trace: trace.csv, source: S, rate: 4Mbps, max_delay: 20ms, priority: 2 }
            algorithms: [mine]
            oracle: false
            trials: 1
            {{more}}
            """);
        return user.Run($"simulate s.yaml --out out --plugin mine.py --json {flags}");
    }
}
