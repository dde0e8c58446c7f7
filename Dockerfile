# docker build --tag espalier .                      the controller alone
# docker build --tag espalier-lab --target lab .     with Mininet and Open vSwitch; run it with --privileged

FROM mcr.microsoft.com/dotnet/sdk:10.0-noble AS build
RUN apt-get update && apt-get install --yes --no-install-recommends make
WORKDIR /source
COPY . .
RUN make install DESTDIR=/image PREFIX=/usr/local
RUN mkdir /state

FROM mcr.microsoft.com/dotnet/aspnet:10.0-noble AS lab
COPY scripts/install-packages /tmp/
RUN /tmp/install-packages lab video && rm -rf /var/lib/apt/lists/*
COPY --from=build /image/usr/local /usr/local
WORKDIR /usr/local/lib/espalier
CMD ["python3", "mininet/demo.py"]

# This base has no shell and no package manager. The extra is ICU, by which names are compared.
FROM mcr.microsoft.com/dotnet/aspnet:10.0-noble-chiseled-extra AS controller
COPY --from=build /image/usr/local /usr/local
COPY --from=build --chown=$APP_UID:$APP_UID /state /var/lib/espalier
USER $APP_UID
# The base asks every web server to listen on port 8080 of all addresses.
ENV ASPNETCORE_HTTP_PORTS=
VOLUME /var/lib/espalier
EXPOSE 6653 9655
ENTRYPOINT ["espalier"]
CMD ["run", "--state", "/var/lib/espalier", "--openflow", "0.0.0.0:6653", "--metrics", "0.0.0.0:9655"]
