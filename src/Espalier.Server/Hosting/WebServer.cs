using System.Diagnostics;
using System.Net;
using System.Net.Security;
using Espalier.Server.Api;
using Espalier.Server.Map;
using Espalier.Server.Monitoring;
using Espalier.Server.Primitives;
using Espalier.Server.Telemetry;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;

namespace Espalier.Server.Hosting;

/// <summary>Configures Kestrel, the middleware and the routes of HTTP and gRPC.</summary>
internal static class WebServer
{
    /// <summary>For each of the HTTP, gRPC and metrics ports.</summary>
    public const int MaxConnections = 256;

    public static void AddWeb(
        this WebApplicationBuilder builder, Listeners listeners, SecuritySettings security, ServerMetrics serverMetrics)
    {
        builder.WebHost.UseKestrelCore().UseSockets(sockets => sockets.CreateBoundListenSocket = listeners.SocketAt);
        builder.WebHost.ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.RequestHeadersTimeout = TimeSpan.FromSeconds(10);
            kestrel.Limits.Http2.KeepAlivePingDelay = TimeSpan.FromSeconds(30);
            kestrel.Listen(listeners.Http, HttpProtocols.Http1, security.ApiTls, security.Users, serverMetrics);
            kestrel.Listen(listeners.Grpc, HttpProtocols.Http2, security.ApiTls, security.Users, serverMetrics);
            if (listeners.Metrics is { } metrics)
            {
                kestrel.Listen(metrics, HttpProtocols.Http1, tls: null, users: null, serverMetrics);
            }
        });

        var services = builder.Services;
        services.AddRouting();
        services.AddGrpc(grpc =>
        {
            grpc.MaxReceiveMessageSize = RequestBodyMiddleware.MaxBytes;
            grpc.Interceptors.Add<ErrorInterceptor>();
        }).AddJsonTranscoding();
        services.AddGrpcReflection();
        services.AddGrpcHealthChecks(health => health.Services.Map(V1.Controller.Descriptor.FullName, _ => true))
            .AddCheck<HealthEndpoints>("ready");
        services
            .AddSingleton(new AuthenticationMiddleware(security.Token, listeners.Metrics, serverMetrics))
            .AddSingleton<RequestBodyMiddleware>()
            .AddSingleton<HealthEndpoints>()
            .AddSingleton(provider => ActivatorUtilities.CreateInstance<MetricsPage>(
                provider, () => provider.GetRequiredService<OpenFlowListener>().Connections))
            .AddSingleton<MapPage>()
            .AddSingleton<ControllerService>()
            .AddSingleton<ChannelHandler>()
            .AddSingleton<DrainHandler>()
            .AddSingleton<HistoryHandler>()
            .AddSingleton<ReservationHandler>()
            .AddSingleton<EventSubscriptions>()
            .AddSingleton<ErrorInterceptor>();
    }

    public static void MapWeb(this WebApplication app)
    {
        app.UseRouting();
        app.Use(app.Services.GetRequiredService<AuthenticationMiddleware>().InvokeAsync);
        app.Use(app.Services.GetRequiredService<RequestBodyMiddleware>().InvokeAsync);
        app.MapGrpcService<ControllerService>();
        app.MapGrpcService<SidecarService>();
        app.MapGrpcReflectionService();
        app.MapGrpcHealthChecksService();

        var health = app.Services.GetRequiredService<HealthEndpoints>();
        var metrics = app.Services.GetRequiredService<MetricsPage>();
        app.MapGet("/healthz", RpcErrors.AsServiceUnavailable(health.LiveAsync));
        app.MapGet("/readyz", RpcErrors.AsServiceUnavailable(health.ReadyAsync));
        app.MapGet("/metrics", RpcErrors.AsServiceUnavailable(metrics.WriteAsync));
        app.Services.GetRequiredService<MapPage>().AddTo(app);
    }

    private static void Listen(
        this KestrelServerOptions kestrel,
        IPEndPoint address,
        HttpProtocols protocols,
        SslServerAuthenticationOptions? tls,
        LocalUsers? users,
        ServerMetrics serverMetrics) => kestrel.Listen(address, port =>
    {
        port.Protocols = protocols;
        var open = 0;
        port.Use(next => async connection =>
        {
            // Authentication depends on the port on which a request arrived.
            connection.Features.Set(address);
            var acceptedAt = Stopwatch.GetTimestamp();
            var from = (IPEndPoint)connection.RemoteEndPoint!;
            connection.Features.Set(new Caller(
                new(() => users?.Admits(from, address, acceptedAt) != false),
                new(() => users?.NameOf(from, address, acceptedAt))));
            try
            {
                if (Interlocked.Increment(ref open) <= MaxConnections)
                {
                    await next(connection);
                }
                else
                {
                    serverMetrics.Count(RejectionCause.ApiConnections);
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
