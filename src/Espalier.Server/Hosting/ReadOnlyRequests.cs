using System.Collections.Frozen;
using Google.Api;
using Microsoft.AspNetCore.Http;

namespace Espalier.Server.Hosting;

/// <summary>
/// The requests that are known to change nothing: a GET, and a gRPC call whose HTTP form is one. Any other counts as a
/// change, so a new call is closed to the read token until it is declared as a GET.
/// </summary>
internal static class ReadOnlyRequests
{
    private static readonly FrozenSet<string> GrpcPaths = FrozenSet.ToFrozenSet(
    [
        .. from method in V1.Controller.Descriptor.Methods.Concat(V1.Transfer.Descriptor.Methods)
           where method.GetOptions()?.GetExtension(AnnotationsExtensions.Http) is { HasGet: true }
           select $"/{method.Service.FullName}/{method.Name}",
        "/grpc.health.v1.Health/Watch",
        "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
    ]);

    public static bool Include(HttpRequest request) =>
        HttpMethods.IsGet(request.Method) || GrpcPaths.Contains(request.Path.Value ?? "");
}
