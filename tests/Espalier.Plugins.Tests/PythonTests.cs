namespace Espalier.Plugins.Tests;

public sealed class PythonTests : IDisposable
{
    private readonly Workspace user = new();

    [Fact]
    public void The_function_sees_the_network_the_tree_and_the_join_in_the_documented_units()
    {
        user.Write("""
            print(member, rate, max_delay, graph["S"]["A"], graph["A"]["S"]["free"], dict(tree.nodes), tree.edges)
            graph.clear()
            return [source, "A"] if member == "A" else reversed(["M", "A"])
            """);
        var done = user.Route("A,M");

        Assert.Equal("S>A A>M", done.Edges);
        Assert.Equal(
            """
            A 4.0 20.0 {'delay': 1.0, 'cost': 1.0, 'capacity': 10.0, 'free': 10.0, 'used': 0.0, 'loss': 0.0} 10.0
            {'S': {'delay': 0.0, 'member': False}} []
            M 4.0 20.0 {'delay': 1.0, 'cost': 1.0, 'capacity': 10.0, 'free': 6.0, 'used': 4.0, 'loss': 0.0} 10.0
            {'A': {'delay': 1.0, 'member': True}, 'S': {'delay': 0.0, 'member': False}} [('S', 'A')]
            """.Split(['\n', ' '], StringSplitOptions.RemoveEmptyEntries),
            done.Error.Split(['\n', ' '], StringSplitOptions.RemoveEmptyEntries));
    }

    [Theory]
    [InlineData("return list('SASAM')", "loop: gave the path S > A > S > A > M, which has a loop")]
    [InlineData("return iter(lambda: 'S', 0)", "loop: gave the path S > S > S")]
    [InlineData("return list('SM')", "missing_link: gave the path S > M, which has a missing link")]
    [InlineData("return ['S', 7, 'M']", "no switch is called '7'")]
    [InlineData("graph['S']['B']['free'] = 99; return list('SBM')", "no_room: gave the path S > B > M, which has no")]
    [InlineData("return list('SCM')", "too much delay: 31 ms from the source, and the bound is 20 ms")]
    [InlineData("return list('MAS')", "wrong_ends: gave the path M > A > S, which starts neither")]
    [InlineData("return []", "wrong_ends: gave an empty path")]
    [InlineData("return 'SAM'", "failed: returned 'SAM', which is neither a list of switches, a tree nor None")]
    [InlineData("return None", "declined: gave no path")]
    [InlineData("raise nx.NetworkXNoPath", "declined: gave no path")]
    public void A_file_that_lies_has_its_join_refused_with_the_cause(string body, string answer)
    {
        user.Write(body);
        var done = user.Route("M");

        Assert.Contains(answer, done.AnswerTo("M"));
        Assert.Equal("", done.Edges);
    }

    [Theory]
    [InlineData("{}[member]", "raised KeyError: 'B' at line 4")]
    [InlineData("sys.exit('enough')", "raised SystemExit: enough at line 4")]
    [InlineData("input()", "raised EOFError")]
    [InlineData("while True: pass", "did not answer within 1 s")]
    [InlineData("10 ** 10 ** 10", "did not answer within 1 s")]
    [InlineData("os.kill(os.getpid(), signal.SIGSEGV)", "crashed: Fatal Python error: Segmentation fault")]
    [InlineData("os.kill(os.getpid(), signal.SIGKILL)", "crashed: its process ended with code 137", false)]
    [InlineData("os.kill(os.getpid(), signal.SIGSTOP)", "did not answer within 1 s", false)]
    public void A_file_that_raises_hangs_or_dies_loses_that_join_alone_and_is_shown_its_own_line_once(
        string statement, string failure, bool hasTraceback = true)
    {
        user.Folder.Write("quick.yaml", "mine: { timeout: 1s }");
        user.Write($"if member in 'BC':\n    {statement}\nreturn list('SAM')[:'SAM'.index(member) + 1]");
        var done = user.Route("A,B,C,M", "--config quick.yaml");

        Assert.Equal("S>A A>M", done.Edges);
        Assert.StartsWith($"failed: {failure}", done.AnswerTo("B"));
        Assert.StartsWith("failed: ", done.AnswerTo("C"));
        Assert.Equal((1, hasTraceback ? 1 : 0), (done.TimesSaid("warning: mine"), done.TimesSaid("mine.py\", line 4")));
        Assert.DoesNotContain("worker.py", done.Error);
    }

    [Fact]
    public void Megabytes_of_print_arrive_whole_and_apart_from_the_results()
    {
        user.Write("""
            print("x" * 8_000_000)
            os.write(1, b'{"path": ["S", "M"]}\n')
            print("naïve", end="")
            return list("SAM")
            """);
        var done = user.Route("M");

        Assert.Equal("S>A A>M", done.Edges);
        Assert.True(done.Error == new string('x', 8_000_000) + "\n{\"path\": [\"S\", \"M\"]}\nnaïve");
    }

    [Theory]
    [InlineData("", "S>C C>M M>N")]
    [InlineData("--max-delay 32ms", "S>A A>M M>N")]
    public void A_path_that_crosses_the_tree_moves_a_branch_only_if_the_bound_needs_that(string bound, string edges)
    {
        user.Write("return list('SCM' if member == 'M' else 'SAMN')");

        Assert.Equal(edges, user.Route("M,N", bound).Edges);
    }

    [Fact]
    public void A_seed_gives_the_same_bytes_whatever_the_threads_though_the_file_has_chance_sets_and_state()
    {
        user.Folder.Write("s.yaml", "trials: 12\ntopology: { nodes: 20 }\nworkload: { joins: 10 }\nalgorithms: [mine]");
        user.Write(
            """
            calls.append(member)
            start = list(set(tree))[len(calls) % len(tree)]
            return nx.shortest_path(graph, start, member, weight=lambda *_: random.random())
            """,
            top: "import random, networkx as nx; calls = []");
        string Results(string more)
        {
            Assert.Equal(0, user.Run($"simulate s.yaml --out out --plugin mine.py {more}").Code);
            return user.Folder.Read("out/results.json") + user.Folder.Read("out/report.html");
        }

        Assert.Equal(Results("--threads 1"), Results("--threads 3"));
    }

    [Fact]
    public void A_report_gives_it_no_figure_for_messages_or_set_up_time()
    {
        user.Folder.Write("s.yaml", """
            { trials: 2, topology: { nodes: 9 }, workload: { joins: 5 }, algorithms: [guided, mine],
              paired_with: guided }
            """);
        user.Write("return nx.shortest_path(graph, source, member)");

        Assert.Equal(0, user.Run("simulate s.yaml --out out --plugin mine.py").Code);

        var results = user.Folder.Read("out/results.csv") + user.Folder.Read("out/differences.csv");
        Assert.Contains("guided,messages", results);
        Assert.Contains("mine,success", results);
        Assert.DoesNotMatch("mine,(messages|bytes|table_messages|setup_time)", results);
    }

    [Theory]
    [InlineData("mine.py", "def route(graph):\n    pass", "mine.py: it has no function route(graph, tree, source,")]
    [InlineData("mine.py", "def route(:", "line 1\n    def route(:")]
    [InlineData("mine.py", "\n1 +", "it raised SyntaxError: invalid syntax at line 2")]
    [InlineData("mine.py", "import absent", "it raised ModuleNotFoundError: No module named 'absent' at line 1")]
    [InlineData("guided.py", "route = lambda *_: None", "the name 'guided' is taken by another algorithm")]
    [InlineData("refine.py", "route = lambda *_: None", "the name 'refine' has a meaning of its own")]
    [InlineData("failures.py", "route = lambda *_: None", "the name 'failures' has a meaning of its own")]
    [InlineData("a,b.py", "route = lambda *_: None", "may have only letters, digits, - and _")]
    [InlineData("mine.txt", "", "a plug-in is a .py file or a .dll file")]
    [InlineData("mine.dll", "text", "it is not a .NET assembly")]
    [InlineData("absent.py", null, "absent.py: there is no such file")]
    public void A_file_that_cannot_be_used_stops_the_command_with_the_cause(string name, string? text, string cause)
    {
        user.Folder.Write(text is null ? "other" : name, text ?? "");
        var done = user.Run($"check net.csv --plugin {name}");

        Assert.Equal((2, ""), (done.Code, done.Output));
        Assert.Contains(cause, done.Error);
    }

    [Fact]
    public void The_interpreter_is_the_chosen_one_or_the_first_on_the_path_that_has_networkx()
    {
        user.Write("print(sys.executable)");
        File.CreateSymbolicLink(user.Folder.PathOf("python3"), "/bin/false");
        user.Variables["ESPALIER_PYTHON"] = "";
        user.Variables["PATH"] = $"{user.Folder.PathOf("")}:/usr/bin";
        Assert.Equal("/usr/bin/python3\n", user.Route("M").Error);

        user.Variables["PATH"] = user.Folder.PathOf("");
        Assert.Contains("No python3 on the PATH has NetworkX", user.Run("check net.csv --plugin mine.py").Error);

        user.Variables["ESPALIER_PYTHON"] = "/usr/bin/python3";
        Assert.Equal("/usr/bin/python3\n", user.Route("M").Error);

        user.Variables["ESPALIER_PYTHON"] = "/bin/false";
        Assert.Contains("$ESPALIER_PYTHON is /bin/false", user.Run("check net.csv --plugin mine.py").Error);
    }

    [Fact]
    public void A_configuration_can_name_an_algorithm_but_not_bring_its_file()
    {
        user.Write("return None");
        user.Folder.Write("named.yaml", "algorithm: mine");
        user.Folder.Write("brought.yaml", "algorithm: mine.py");

        Assert.Equal(0, user.Run("check named.yaml --plugin mine.py").Code);
        Assert.Contains("--plugin adds your own", user.Run("check named.yaml").Error);
        Assert.Equal(2, user.Run("check brought.yaml").Code);
    }

    public void Dispose() => user.Dispose();
}
