using System.Diagnostics;
using System.Text.Json;

namespace Espalier.Plugins.Tests;

/// <summary>What the program printed, and how it ended.</summary>
internal sealed record Finished(int Code, string Output, string Error)
{
    public JsonElement Json => JsonElement.Parse(Output);

    /// <summary>The tree's links, as in "S>A A>M".</summary>
    public string Edges => string.Join(' ', Json.GetProperty("edges").EnumerateArray().Select(e => $"{e[0]}>{e[1]}"));

    /// <summary>The fault for which a member was refused, and the words for it.</summary>
    public string AnswerTo(string member) =>
        Json.GetProperty("answers").GetProperty(member) is var answer
            ? $"{answer.GetProperty("fault")}: {answer.GetProperty("text")}"
            : "";

    public int TimesSaid(string text) => Error.Split(text).Length - 1;
}

/// <summary>
/// A user's folder, in which the program runs as a process of its own: plug-ins are known to a whole process, and
/// print to its own standard error.
/// </summary>
internal sealed class Workspace : IDisposable
{
    private static readonly string Program = Path.Combine(AppContext.BaseDirectory, "espalier");

    public Workspace() => Folder.Write("net.csv", """
        from,to,delay (ms),capacity (Mbit/s),cost
        S,A,1,10,1
        S,B,1,2,2
        S,C,30,10,3
        A,M,1,10,4
        B,M,1,10,5
        C,M,1,10,6
        M,N,5,10,7
        """);

    public ScratchFolder Folder { get; } = new();

    public Dictionary<string, string> Variables { get; } = [];

    /// <summary>Writes <c>mine.py</c>, whose function has this body from line 3 on.</summary>
    public void Write(string body, string top = "import os, random, signal, sys, networkx as nx") => Folder.Write(
        "mine.py",
        $"{top}\ndef route(graph, tree, source, member, rate, max_delay):\n    {body.Replace("\n", "\n    ")}\n");

    /// <summary>Has <c>mine.py</c> route 4 Mbit/s from S.</summary>
    public Finished Route(string members, string more = "--max-delay 20ms")
    {
        var done = Run($"route net.csv --source S --members {members} --rate 4M --plugin mine.py --algorithm mine "
            + $"--json {more}");
        Assert.True(done.Code == 0, done.Error);
        return done;
    }

    public Finished Run(string line, params string[] more) =>
        Start(Program, [.. line.Split(' ', StringSplitOptions.RemoveEmptyEntries), .. more]);

    /// <summary>Runs the program on a terminal of its own, and gives what that showed.</summary>
    public string RunOnTerminal(string line, string typed)
    {
        Folder.Write("typed", typed);
        return Start("sh", ["-c", $"script --quiet --command \"'{Program}' {line}\" /dev/null < typed"]).Output;
    }

    public void Dispose() => Folder.Dispose();

    private Finished Start(string program, string[] words)
    {
        var start = new ProcessStartInfo(program, words)
        {
            WorkingDirectory = Folder.PathOf(""),
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var (name, value) in Variables)
        {
            start.Environment[name] = value;
        }

        // The streams end only when the Python processes, which share them, have gone too.
        using var process = Process.Start(start)!;
        var (output, error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        if (!Task.WaitAll([output, error, process.WaitForExitAsync()], TimeSpan.FromMinutes(3)))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{program} {string.Join(' ', words)} did not end, or left a process behind.");
        }

        return new Finished(process.ExitCode, output.Result, error.Result);
    }
}
