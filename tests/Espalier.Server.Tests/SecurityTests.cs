using System.Net;
using System.Net.Http.Headers;
using System.Net.Http.Json;

namespace Espalier.Server.Tests;

public sealed class SecurityTests : IDisposable
{
    private const string Token = "0123456789abcdef0123456789abcdef";

    private readonly TestAuthority authority = new();
    private readonly ScratchFolder folder = new();

    public void Dispose()
    {
        authority.Dispose();
        folder.Dispose();
    }

    [Fact]
    public void The_api_leaves_loopback_only_with_a_token_and_tls_or_when_told_to_be_insecure()
    {
        var (usual, everywhere) = (new ServerOptions(), new IPEndPoint(IPAddress.Any, 0));
        var (token, tls) = (folder.Write("token", Token), authority.Issue("api"));
        Assert.All(
            [usual.OpenFlow, usual.Http, usual.Grpc], address => Assert.Equal(IPAddress.Loopback, address.Address));

        foreach (var open in new[] { usual with { Http = everywhere }, usual with { Grpc = everywhere } })
        {
            Assert.Contains("--insecure", Assert.Throws<InputException>(() => SecuritySettings.Of(open)).Message);
            Assert.Throws<InputException>(() => SecuritySettings.Of(open with { TokenFile = token }));
            Assert.Throws<InputException>(() => SecuritySettings.Of(open with { ApiTls = tls }));
            Assert.Equal(Token, SecuritySettings.Of(open with { TokenFile = token, ApiTls = tls }).Token);
            Assert.Null(SecuritySettings.Of(open with { Insecure = true }).Token);
        }

        Assert.Null(SecuritySettings.Of(usual with { Metrics = everywhere }).Token);
    }

    [Fact]
    public void A_wrong_secret_is_named_before_anything_starts()
    {
        static string Fault(ServerOptions options) =>
            Assert.Throws<InputException>(() => SecuritySettings.Of(options)).Message;
        var (mine, other) = (authority.Issue("mine"), authority.Issue("other"));

        Assert.Contains("at least 16", Fault(new() { TokenFile = folder.Write("token", "short") }));
        Assert.Contains("--tls-key", Fault(new() { ApiTls = mine with { Key = null } }));
        Assert.Contains("other.key cannot be used", Fault(new() { ApiTls = mine with { Key = other.Key } }));
        Assert.Contains("--openflow-ca", Fault(new() { OpenFlowTls = mine with { Authority = null } }));
        Assert.Contains("no PEM certificate", Fault(new() { OpenFlowTls = mine with { Authority = mine.Key } }));
    }

    [Fact]
    public async Task With_a_token_and_tls_only_clients_that_have_both_get_in_and_the_metrics_port_shows_no_more()
    {
        var token = folder.Write("token", $"{Token}\n");
        await using var controller = await TestController.StartAsync(adjust: options => options with
        {
            TokenFile = token,
            ApiTls = authority.Issue("api") with { Authority = null },
            Metrics = new IPEndPoint(IPAddress.Loopback, 0),
        });
        using var stranger = new TestAuthority();

        await controller.CommandAsync($"channel set 239.1.1.1 --token-file {token} --tls-ca {authority.File}");
        Assert.Contains(
            "token is missing or wrong", (await controller.TryAsync($"status --tls-ca {authority.File}")).Error);
        Assert.Contains(
            "certificate", (await controller.TryAsync($"status --token-file {token} --tls-ca {stranger.File}")).Error);
        Assert.Contains("https://", (await controller.TryAsync($"status --token-file {token}")).Error);

        var trusting = new TlsFiles("", Authority: authority.File).ForClient();
        using var https = new HttpClient(new SocketsHttpHandler { UseProxy = false, SslOptions = trusting });
        async Task<HttpStatusCode> Get(string path, AuthenticationHeaderValue? credentials = null)
        {
            https.DefaultRequestHeaders.Authorization = credentials;
            return (await https.GetAsync($"https://{controller.Host.Listeners.Http}{path}")).StatusCode;
        }

        Assert.Equal(HttpStatusCode.OK, await Get("/healthz"));
        foreach (var path in new[] { "/", "/map/parts", "/metrics", "/v1/channels" })
        {
            Assert.Equal(HttpStatusCode.Unauthorized, await Get(path, new("Bearer", Token[1..])));
            Assert.Equal(HttpStatusCode.OK, await Get(path, new("Bearer", Token)));
        }

        Assert.Equal(
            HttpStatusCode.OK,
            await Get("/", new("Basic", Convert.ToBase64String([.. $"any:{Token}".Select(letter => (byte)letter)]))));
        Assert.Equal(5, await controller.RefusalsAsync("token"));
        Assert.Equal(HttpStatusCode.NotFound, (await controller.Http.GetAsync("/v1/channels")).StatusCode);
        Assert.Equal(HttpStatusCode.NotFound, (await controller.Http.GetAsync("/")).StatusCode);
    }

    [Fact]
    public async Task A_web_page_can_change_nothing_and_cannot_read_under_a_name_of_its_own()
    {
        await using var controller = await TestController.StartAsync();
        using var change =
            new HttpRequestMessage(HttpMethod.Put, "/v1/channels/239.1.1.1") { Content = JsonContent.Create(new { }) };
        change.Headers.Add("Origin", "http://page.example");
        using var read = new HttpRequestMessage(HttpMethod.Get, "/v1/viewers") { Headers = { Host = "page.example" } };

        Assert.Equal(HttpStatusCode.Forbidden, (await controller.Http.SendAsync(change)).StatusCode);
        Assert.Equal(HttpStatusCode.Forbidden, (await controller.Http.SendAsync(read)).StatusCode);
        Assert.Empty(await controller.ChannelsAsync());
        Assert.Equal(2, await controller.RefusalsAsync("origin"));
    }

    [Fact]
    public async Task With_mutual_tls_only_switches_that_the_authority_signed_are_taken()
    {
        await using var controller =
            await TestController.StartAsync(
                adjust: options => options with { OpenFlowTls = authority.Issue("controller") });
        await using var network = new TestNetwork("1-2");
        using var stranger = new TestAuthority();
        Task Connect(TlsFiles files)
        {
            var tls = (files with { Authority = authority.File }).ForClient();
            tls.TargetHost = "127.0.0.1";
            return network.ConnectAsync(controller.Host.Listeners.OpenFlow, tls);
        }

        await Connect(stranger.Issue("switch"));
        await Connect(new TlsFiles(""));
        await Until(async () => await controller.RefusalsAsync("switch_certificate") == 4);
        Assert.Equal(0, (await controller.StatusAsync()).Switches);

        await Connect(authority.Issue("switch"));
        await Until(async () => (await controller.StatusAsync()).Links == 1);
    }

    [Fact]
    public async Task A_switch_that_is_not_allowed_is_dropped_when_it_connects_or_when_the_list_changes()
    {
        await using var controller = await TestController.StartAsync("allowed_switches: [1, 2]");
        await using var network = new TestNetwork("1-2 2-3");
        await network.ConnectAsync(controller.Host.Listeners.OpenFlow);
        await Until(() => controller.Log.Contains("Dropped switch 0000000000000003"));
        await Until(async () => (await controller.StatusAsync()).Switches == 2);
        Assert.Empty(network.Read(() => network.Switch(3).Tables.Flows.ToList()));

        controller.Configure("allowed_switches: [1]");
        await Until(() => network.Connected == 1);
        Assert.Equal(2, await controller.RefusalsAsync("unknown_switch"));
    }
}
