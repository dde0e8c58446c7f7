using System.Xml.Linq;

namespace Espalier.Cli.Tests;

public sealed class ModelTests : IDisposable
{
    private static readonly string Paper = TestData.InRepository("examples/pim-sm-load.yaml");

    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task The_JSON_holds_load_and_bytes_of_six_types_before_and_after()
    {
        var json = (await CommandOutput.Espalier("model", Paper, "--json")).Json;

        Assert.Equal(
            ["hello", "bootstrap", "candidate_rp", "join_prune", "register", "register_stop"],
            json.GetProperty("after").EnumerateObject().Select(type => type.Name));
        Assert.Equal(310_080, json.GetProperty("after").GetProperty("bootstrap").GetProperty("bytes").GetInt64());
        var register = json.GetProperty("before").GetProperty("register");
        Assert.Equal(0.01 * 0.548 / 0.116, register.GetProperty("mean_tokens").GetDouble(), 0.0005);
    }

    [Fact]
    public async Task The_table_shows_the_savings_and_the_plot_is_a_picture()
    {
        var result = await CommandOutput.Espalier("model", Paper, "--plot", folder.PathOf("load.svg"));

        Assert.Matches(@"Bootstrap +408,000 +310,080 +-24\.0%", result.Output);
        Assert.Matches(@"Join/Prune +1,015,680 +951,648 +-6\.3%", result.Output);
        Assert.Contains("951,648", XElement.Parse(folder.Read("load.svg")).Value);
    }

    [Fact]
    public async Task A_session_on_the_users_network_gives_the_same_model_directly_and_through_its_file()
    {
        folder.Write("net.csv", "from,to,delay (ms)\ncore,east,5\ncore,west,5\neast,west,20\n");
        var scenario = folder.Write("session.yaml", """
            kind: pim-session
            trials: 1
            topology: net.csv
            session: { duration: 5min, source_routers: [east], pcap: true }
            pim-sm: { rp_candidates: [core, west] }
            """);

        var simulated = await CommandOutput.Espalier("simulate", scenario, "--out", folder.PathOf("out"));
        var direct = await CommandOutput.Espalier("model", scenario);

        Assert.Equal((ExitCode.Done, ExitCode.Done), (simulated.Code, direct.Code));
        Assert.Equal(direct.Output, (await CommandOutput.Espalier("model", folder.PathOf("out/model.yaml"))).Output);
        Assert.Equal(2, Directory.GetFiles(folder.PathOf("out"), "*.pcap").Length);
    }

    [Theory]
    [InlineData("", "'before' is missing")]
    [InlineData("algorithms: [spr]", "only a pim-session scenario")]
    public async Task Another_kind_of_file_is_refused(string text, string error) =>
        Assert.Contains(error, (await CommandOutput.Espalier("model", folder.Write("other.yaml", text))).ErrorMessage);

    [Fact]
    public async Task A_router_that_is_overloaded_is_warned_of()
    {
        var busy = folder.Write("busy.yaml", File.ReadAllText(Paper).Replace("rate: 0.01", "rate: 0.5"));

        Assert.Contains("cannot keep up", (await CommandOutput.Espalier("model", busy)).Error);
    }
}
