using System.Diagnostics;

namespace Espalier.Cli.Tests;

/// <summary>Runs <c>draw_results.py</c> on what <c>simulate</c> writes, as <c>make results</c> does.</summary>
public sealed class ResultsPageTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task Tables_and_plots_are_drawn_again_and_the_text_between_them_stays()
    {
        const string Means = "<!-- table star measures=success -->";
        const string Paired = "<!-- table star measures=messages at=8 paired\nheads=More -->";
        const string Plot = "![Admitted](images/results/star.success.svg)";

        var errors = await DrawAsync($"{Means}\n\n| old |\n\nText.\n\n{Paired}\n\n{Plot}\n");

        // The source A reaches B in 2 ms, and C in 9. Only SPR asks for C when it is out of reach, and is refused.
        Assert.Equal("", errors);
        Assert.Equal(
            $"""
            {Means}

            | Joins admitted, % | 8 ms | 1 s |
            | --- | ---: | ---: |
            | spr | 50.0 | 100.0 |
            | guided | 50.0 | 100.0 |
            | oracle | 50.0 | 100.0 |

            Text.

            {Paired}

            |  | More |
            | --- | ---: |
            | guided | −1.0 ± 0.0 |

            {Plot}

            """,
            folder.Read("page.md"));
        Assert.Equal(folder.Read("reports/star/success.svg"), folder.Read("images/results/star.success.svg"));
        Assert.Contains("8,guided,messages,per join,-1,", folder.Read("reports/star/differences.csv"));
    }

    [Theory]
    [InlineData("<!-- table star measures=success at=9 -->", "page.md:2: '9' is not one of 8, 1000")]
    [InlineData("<!-- table star measures=success heads=One -->", "page.md:2: 'One' must give 2 headings")]
    [InlineData("<!-- table star measure=success -->", "page.md:2: 'measure' is not one of at,")]
    [InlineData("![](images/results/star.speed.svg)", "star/speed.svg")]
    public async Task What_the_reports_lack_is_named_and_the_page_is_left_as_it_was(string line, string error)
    {
        Assert.Contains(error, await DrawAsync($"Text.\n{line}\n"));
        Assert.Equal($"Text.\n{line}\n", folder.Read("page.md"));
    }

    /// <summary>Gives what the script said was wrong.</summary>
    private async Task<string> DrawAsync(string page)
    {
        folder.Write("star.csv", "from,to,delay\nA,B,2\nA,C,9");
        var scenario = folder.Write("star.yaml", """
            topology: star.csv
            workload: { source: A, joins: 2 }
            algorithms: [spr, guided]
            paired_with: spr
            trials: 3
            sweep: { workload.max_delay: [8ms, 1s] }
            """);
        await CommandOutput.Espalier("simulate", scenario, "--out", folder.PathOf("reports/star"));

        string[] arguments =
            [
                TestData.InRepository("docs/research/draw_results.py"),
                folder.Write("page.md", page),
                folder.PathOf("reports"),
            ];
        using var script = Process.Start(
            new ProcessStartInfo("/usr/bin/python3", arguments) { RedirectStandardError = true })!;
        var errors = await script.StandardError.ReadToEndAsync();
        await script.WaitForExitAsync();
        Assert.Equal(errors == "", script.ExitCode == 0);
        return errors;
    }
}
