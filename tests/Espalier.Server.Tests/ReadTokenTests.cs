using System.Net;
using System.Text;
using System.Text.RegularExpressions;
using Google.Api;
using Google.Protobuf.Reflection;

namespace Espalier.Server.Tests;

public sealed class ReadTokenTests : IDisposable
{
    private const string Token = "0123456789abcdef0123456789abcdef";
    private const string ReadToken = "fedcba9876543210fedcba9876543210";

    /// <summary>A call that is not listed here must be refused. Add one only if it changes nothing.</summary>
    private static readonly string[] Reads =
    [
        "GetStatus", "ListSwitches", "ListLinks", "ListChannels", "ListTrees", "ListViewers", "ListRouters",
        "ListRouterRequests", "Why", "ListHistory", "GetImpact", "RankLinks", "ListReservations", "Watch",
        "ExportState", "ExportTopology", "ExportJoins",
    ];

    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task Every_call_of_every_service_is_refused_by_grpc_and_by_http_unless_it_only_reads()
    {
        await using var controller = await StartAsync();
        controller.Http.DefaultRequestHeaders.Authorization = new("Bearer", ReadToken);
        ServiceDescriptor[] services =
            [V1.Controller.Descriptor, V1.Transfer.Descriptor, Sidecar.Protocol.Sidecars.Descriptor];
        List<string> byGrpc = [], byHttp = [];

        foreach (var method in services.SelectMany(service => service.Methods))
        {
            byGrpc.AddRange(await IsRefusedByGrpcAsync(controller, method) ? [] : [method.Name]);
            if (method.GetOptions()?.GetExtension(AnnotationsExtensions.Http) is { } rule)
            {
                var path = Regex.Replace(rule.Get + rule.Put + rule.Post + rule.Delete + rule.Patch, "{.*?}", "x");
                using var request = new HttpRequestMessage(HttpMethod.Parse($"{rule.PatternCase}"), path);
                using var answer = await controller.Http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
                Assert.NotEqual(HttpStatusCode.Unauthorized, answer.StatusCode);
                byHttp.AddRange(answer.StatusCode == HttpStatusCode.Forbidden ? [] : [method.Name]);
            }
        }

        Assert.Equal(Reads.Order(), byGrpc.Order());
        Assert.Equal(Reads.Order(), byHttp.Order());
    }

    [Fact]
    public async Task It_sees_the_map_the_lists_and_why_and_a_change_is_refused_with_the_cause()
    {
        await using var controller = await StartAsync();
        var (all, read) = ($"--token-file {folder.PathOf("token")}", $"--token-file {folder.PathOf("read")}");
        await controller.CommandAsync($"channel set 239.1.1.1 --name News {all}");

        var (code, _, error) = await controller.TryAsync($"channel remove News {read}");

        Assert.Equal((1, "error: This token can only read.\n"), (code, error));
        Assert.Contains("News", await controller.CommandAsync($"channels {read}"));
        Assert.Contains("No report", await controller.CommandAsync($"why 10.0.0.2 News {read}"));
        Assert.Equal(HttpStatusCode.Unauthorized, (await controller.Http.GetAsync("/map/parts")).StatusCode);
        controller.Http.DefaultRequestHeaders.Authorization =
            new("Basic", Convert.ToBase64String(Encoding.ASCII.GetBytes($"any:{ReadToken}")));
        Assert.Contains("summary", await controller.Http.GetStringAsync("/map/parts"));
        Assert.Equal(1, await controller.RefusalsAsync("read_token"));
    }

    [Fact]
    public void It_needs_a_first_token_that_differs()
    {
        var options = new ServerOptions { ReadTokenFile = folder.Write("read", ReadToken) };

        Assert.All(
            [options, options with { TokenFile = folder.Write("token", ReadToken) }],
            wrong => Assert.Contains(
                "needs --token-file", Assert.Throws<InputException>(() => SecuritySettings.Of(wrong)).Message));
    }

    private static async Task<bool> IsRefusedByGrpcAsync(TestController controller, MethodDescriptor method)
    {
        var address = $"http://{controller.Host.Listeners.Grpc}/{method.Service.FullName}/{method.Name}";
        using var request = new HttpRequestMessage(HttpMethod.Post, address)
        {
            Version = HttpVersion.Version20,
            VersionPolicy = HttpVersionPolicy.RequestVersionExact,

            // The frame of an empty message.
            Content = new ByteArrayContent(new byte[5]) { Headers = { ContentType = new("application/grpc") } },
        };
        using var answer = await controller.Http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
        return answer.Headers.TryGetValues("grpc-status", out var status)
            && (StatusCode)int.Parse(status.Single()) is StatusCode.PermissionDenied or StatusCode.Unauthenticated;
    }

    private Task<TestController> StartAsync() => TestController.StartAsync(adjust: options => options with
    {
        TokenFile = folder.Write("token", Token),
        ReadTokenFile = folder.Write("read", ReadToken),
    });
}
