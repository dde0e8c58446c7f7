using Spectre.Console;

namespace Espalier.Cli;

/// <summary>
/// Shows how far a long run is, and the time left: as a bar on a terminal, and as a line now and then in a log.
/// </summary>
internal static class RunProgress
{
    private static readonly TimeSpan BetweenLines = TimeSpan.FromSeconds(15);

    /// <param name="run">Is given what to call, from any thread, with each amount of work that it has done.</param>
    public static Task<T> ShowAsync<T>(double total, TextWriter log, Func<Action<double>, Task<T>> run) =>
        Console.IsErrorRedirected ? run(InLines(total, log, TimeProvider.System)) : AnsiConsole
            .Create(new() { Out = new AnsiConsoleOutput(Console.Error) })
            .Progress()
            .AutoClear(true)
            .Columns(
                new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new RemainingTimeColumn())
            .StartAsync(progress => run(progress.AddTask("Trials", maxValue: total).Increment));

    public static Action<double> InLines(double total, TextWriter log, TimeProvider clock)
    {
        var (start, gate, done, due) = (clock.GetTimestamp(), new Lock(), 0.0, BetweenLines);
        return more =>
        {
            lock (gate)
            {
                done += more;
                if (clock.GetElapsedTime(start) is var spent && spent >= due && done > 0)
                {
                    due = spent + BetweenLines;
                    var left = TimeSpan.FromSeconds(Math.Round(spent.TotalSeconds * Math.Max(total - done, 0) / done));
                    log.WriteLine($"{100 * done / total:0}% done, and about {left:c} left");
                }
            }
        };
    }
}
