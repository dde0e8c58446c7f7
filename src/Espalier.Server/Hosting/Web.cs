using System.Net;
using System.Net.Security;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;

namespace Espalier.Server;

/// <summary>Lays out what is served over HTTP and gRPC.</summary>
internal static class Web
{
    /// <summary>For each of the HTTP, gRPC and metrics ports.</summary>
    public const int MaxConnections = 256;

    public static void AddWeb(this WebApplicationBuilder builder, Doors doors, Security security, Tallies tallies)
    {
        builder.WebHost.UseKestrelCore().UseSockets(sockets => sockets.CreateBoundListenSocket = doors.SocketAt);
        builder.WebHost.ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.RequestHeadersTimeout = TimeSpan.FromSeconds(10);
            kestrel.Limits.Http2.KeepAlivePingDelay = TimeSpan.FromSeconds(30);
            kestrel.Listen(doors.Http, HttpProtocols.Http1, security.ApiTls, tallies);
            kestrel.Listen(doors.Grpc, HttpProtocols.Http2, security.ApiTls, tallies);
            if (doors.Metrics is { } metrics)
            {
                kestrel.Listen(metrics, HttpProtocols.Http1, tls: null, tallies);
            }
        });

        var services = builder.Services;
        services.AddRouting();
        services.AddGrpc(grpc =>
        {
            grpc.MaxReceiveMessageSize = Gate.MaxRequestBytes;
            grpc.Interceptors.Add<Errors>();
        }).AddJsonTranscoding();
        services.AddGrpcReflection();
        services.AddGrpcHealthChecks(health => health.Services.Map(V1.Controller.Descriptor.FullName, _ => true))
            .AddCheck<Health>("ready");
        services.AddSingleton<Gate>().AddSingleton<Health>().AddSingleton<MetricsPage>().AddSingleton<MapPage>();
        services.AddSingleton<ControllerService>().AddSingleton<Reserving>().AddSingleton<Watchers>()
            .AddSingleton<Errors>();
    }

    public static void MapWeb(this WebApplication app)
    {
        app.UseRouting();
        app.Use(app.Services.GetRequiredService<Gate>().PassAsync);
        app.MapGrpcService<ControllerService>();
        app.MapGrpcReflectionService();
        app.MapGrpcHealthChecksService();

        var health = app.Services.GetRequiredService<Health>();
        app.MapGet("/healthz", Errors.Answering(health.LiveAsync));
        app.MapGet("/readyz", Errors.Answering(health.ReadyAsync));
        app.MapGet("/metrics", Errors.Answering(app.Services.GetRequiredService<MetricsPage>().WriteAsync));
        app.Services.GetRequiredService<MapPage>().AddTo(app);
    }

    private static void Listen(
        this KestrelServerOptions kestrel,
        IPEndPoint address,
        HttpProtocols protocols,
        SslServerAuthenticationOptions? tls,
        Tallies tallies) => kestrel.Listen(address, port =>
    {
        port.Protocols = protocols;
        var open = 0;
        port.Use(next => async connection =>
        {
            // The gate has to know by which door a request came.
            connection.Features.Set(address);
            try
            {
                if (Interlocked.Increment(ref open) <= MaxConnections)
                {
                    await next(connection);
                }
                else
                {
                    tallies.Count(Refusal.ApiConnections);
                }
            }
            finally
            {
                Interlocked.Decrement(ref open);
            }
        });
        if (tls is not null)
        {
            // Kestrel writes each port's protocols into the options, so no two ports may share them.
            port.UseHttps(new TlsHandshakeCallbackOptions
            {
                OnConnection = _ => new(
                    new SslServerAuthenticationOptions { ServerCertificateContext = tls.ServerCertificateContext }),
            });
        }
    });
}
